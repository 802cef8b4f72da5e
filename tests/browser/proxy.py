from contextlib import contextmanager
from unittest import mock

from django.contrib.staticfiles.handlers import StaticFilesHandler


@contextmanager
def bad_gateway():
    """The live server answers as a proxy does while the site behind it is being upgraded."""

    def answer(handler, environ, start_response):
        start_response("502 Bad Gateway", [("Content-Type", "text/html")])
        return [b"<h1>502 Bad Gateway</h1>"]

    with mock.patch.object(StaticFilesHandler, "__call__", answer):
        yield
