"""Answers to requests that cannot be read, and to those that fail through no fault of the code."""

import json
import sys
from collections.abc import Iterable
from contextlib import suppress
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.http import parse_header_parameters
from django.views import defaults

from stations.disk import is_disk_full


def server_error(request: HttpRequest) -> HttpResponse:
    """The page for an unhandled error. It is drawn without the database, which may be the cause."""
    error = sys.exception()
    if is_disk_full(error):
        with suppress(OSError):  # a browser reads no answer until it has sent its whole upload
            while request.read(1024**2):
                pass
        return HttpResponse(render_to_string("507.html"), status=507)
    if isinstance(error, OperationalError | InterfaceError):
        return HttpResponse(render_to_string("503.html"), status=503, headers={"Retry-After": "5"})
    return defaults.server_error(request)


def refusing_unreadable_requests(site: WSGIApplication) -> WSGIApplication:
    """Answer a bad Content-Type with 400. Django reads it before any error handler is in place."""

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if _is_readable(environ.get("CONTENT_TYPE", "")):
            return site(environ, start_response)
        message = "The Content-Type header cannot be read. Send one such as application/json."
        start_response("400 Bad Request", [("Content-Type", "application/json")])
        error = {"code": "parse_error", "message": message, "fields": {}}
        return [json.dumps({"error": error}).encode()]

    return application


def _is_readable(content_type: str) -> bool:
    try:
        _media_type, parameters = parse_header_parameters(content_type)
        b"\xff".decode(parameters.get("charset") or "utf-8", "replace")  # hex and zlib are no text
    except (LookupError, TypeError, ValueError):
        return False
    return True
