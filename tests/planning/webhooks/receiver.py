"""A webhook's receiver on loopback, and what the tests of webhooks share."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook as Verifier

from planning.jobs.webhooks import send_next
from planning.models.webhooks import SUBSCRIBABLE

KEY = "key-in-the-address"
INNER = "what an inner service holds"


class Receiver(ThreadingHTTPServer):
    """A webhook receiver that reserves its port, but refuses connections until it is started."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler, bind_and_activate=False)
        self.server_bind()
        self.url = f"http://127.0.0.1:{self.server_port}/{KEY}?key={KEY}"
        self.requests = []  # the headers and the body of each
        self.answer = answering(204)
        self.hung_up = threading.Event()
        self._thread = None

    def start(self):
        self.server_activate()
        self._thread = threading.Thread(target=self.serve_forever, args=[0.01], daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        if self._thread:
            self.shutdown()
        self.hung_up.set()
        self.server_close()

    def verified(self, secret):
        """Each request's payload. Raises unless the library accepts every signature."""
        return [Verifier(secret).verify(body, headers) for headers, body in self.requests]

    def header(self, name):
        return [headers.get(name) for headers, _ in self.requests]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        answer = self.server.answer
        self.server.requests.append(({k.lower(): v for k, v in self.headers.items()}, body))
        with suppress(ConnectionError):
            answer(self)

    def log_message(self, *arguments):
        pass


def answering(status, **headers):
    def answer(handler):
        handler.send_response(status, INNER)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(b"" if status == 204 else INNER.encode())

    return answer


def dripping(handler):
    """Begins a good answer and never ends it."""
    handler.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
    try:
        while not handler.server.hung_up.wait(0.02):
            handler.wfile.write(b"x")
    except ConnectionError:
        handler.server.hung_up.set()


def add_webhook(system, url="https://receiver.invalid/", name="Ops", **fields):
    fields.setdefault("events", [each.value for each in SUBSCRIBABLE])
    return system.webhooks.create(name=name, url=url, **fields)


def send_due(webhook):
    """Sends as a worker would, and gives the number of attempts."""
    attempts = 0
    while send_next(webhook.pk):
        attempts += 1
    webhook.refresh_from_db()
    return attempts


def taken(webhook, event):
    """The data of this event's stored deliveries, which are then forgotten."""
    deliveries = webhook.deliveries.filter(event=event).order_by("pk")
    data = [json.loads(delivery.body)["data"] for delivery in deliveries]
    deliveries.delete()
    return data
