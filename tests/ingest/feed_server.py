"""A GBFS feed on loopback."""

import json
from contextlib import suppress
from http.server import BaseHTTPRequestHandler


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Authorization"]))
        page = self.server.pages.get(self.path, lambda handler: handler.send_error(404))
        with suppress(ConnectionError):
            if callable(page):
                page(self)
            else:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(page.encode() if isinstance(page, str) else page)

    def log_message(self, *arguments):
        pass


def index(status="/status", language=None, **others):
    feeds = [
        {"name": "station_information", "url": "/list"},
        {"name": "station_status", "url": status},
        *({"name": name, "url": url} for name, url in others.items()),
    ]
    return json.dumps(
        {"ttl": 0, "data": {language: {"feeds": feeds}} if language else {"feeds": feeds}}
    )
