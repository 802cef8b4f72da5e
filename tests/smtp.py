"""A mail server on loopback, which can be down, or refuse addresses."""

import email
import email.policy
import re
import socketserver
import threading
from contextlib import contextmanager


class Session(socketserver.StreamRequestHandler):
    def handle(self):
        if self.server.is_down:
            return
        self.answer("220 ready")
        recipients = []
        for line in map(bytes.decode, self.rfile):
            verb = line[:4].upper()
            if verb == "RCPT":
                recipients.append(re.search("<(.*)>", line)[1])
                self.answer(self.server.refusals.get(recipients[-1], "250 ok"))
            elif verb == "DATA":
                self.answer("354 go on")
                self.receive(recipients)
                self.answer("250 ok")
            else:
                self.answer("221 bye" if verb == "QUIT" else "250 ok")

    def receive(self, recipients):
        lines = (line.removeprefix(b".") for line in iter(self.rfile.readline, b".\r\n"))
        mail = email.message_from_bytes(b"".join(lines), policy=email.policy.default)
        self.server.received += [(address, mail) for address in recipients]
        self.server.while_receiving()

    def answer(self, text):
        self.wfile.write(f"{text}\r\n".encode())


class MailServer(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Session)
        self.received, self.refusals, self.is_down = [], {}, False
        self.while_receiving = lambda: None

    @property
    def addresses(self):
        return [address for address, _mail in self.received]


@contextmanager
def serving_mail(settings):
    with MailServer() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        try:
            yield server
        finally:
            server.shutdown()
