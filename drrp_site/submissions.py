"""Carries out each form once, however often it is sent, and gives every repeat the first answer.

Django masks the CSRF token afresh for each page that it renders. So a POST is a repeat if its
session, token, address and content are those of an earlier one, and no form has to take part.
A page that is used again without being rendered again must change one of them: see site.js.
"""

import base64
import datetime as dt
import hashlib
import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from cryptography.fernet import Fernet
from django.conf import settings
from django.db import Error, connection, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.crypto import salted_hmac

from stations.actors import Respond

from .models import Submission

API = "/api/"  # its callers name their own requests
# A browser can reload an answer for as long as its session lasts. A program, which sends no Origin,
# may keep one token for good, and means the same request anew when it comes back to it.
KEPT_FOR_BROWSERS = dt.timedelta(seconds=settings.SESSION_COOKIE_AGE)
KEPT_FOR_PROGRAMS = dt.timedelta(seconds=30)
SECONDS_TO_WAIT = 50  # for the first answer; reverse proxies commonly give up after 60


@dataclass(frozen=True)
class SentForm:
    session: str
    token: str
    content: str

    @property
    def digest(self) -> str:
        return self._signed("digest", self.content).hex()

    @property
    def page(self) -> str:
        return self._signed("page").hex()

    @property
    def cipher(self) -> Fernet:
        """The cipher for the answer, which may show a secret. Only the sender has its key."""
        return Fernet(base64.urlsafe_b64encode(self._signed("answer", self.content)))

    def _signed(self, purpose: str, content: str = "") -> bytes:
        value = json.dumps([self.session, self.token, content])
        return salted_hmac(f"drrp.submissions.{purpose}", value, algorithm="sha256").digest()


def middleware(respond: Respond) -> Respond:
    """Carry out each form once. Put it before the session and CSRF, which a login replaces."""

    def once(request: HttpRequest) -> HttpResponseBase:
        form = _sent_form(request)
        if form is None:
            return respond(request)
        Submission.objects.filter(expires_at__lt=timezone.now()).delete()
        claim = {"page": form.page, "expires_at": timezone.now() + KEPT_FOR_BROWSERS}
        deadline = time.monotonic() + SECONDS_TO_WAIT
        while True:
            first, is_first = Submission.objects.get_or_create(digest=form.digest, defaults=claim)
            if is_first:
                return _carry_out(form, request, respond)
            if first.answer is not None:
                return _unpacked(form.cipher.decrypt(bytes(first.answer)))
            if time.monotonic() >= deadline:
                return HttpResponse(render_to_string("409.html"), status=409)
            time.sleep(0.1)

    return once


def _sent_form(request: HttpRequest) -> SentForm | None:
    """The form that a request sends, or None if it does not come from a rendered page."""
    if request.method != "POST" or request.path_info.startswith(API):
        return None
    token = request.POST.get("csrfmiddlewaretoken") or request.headers.get("X-CSRFToken", "")
    if len(token) != CSRF_TOKEN_LENGTH:  # programs send the cookie's value, which has no mask
        return None
    files = [
        (name, file.name, _checksum(file)) for name, some in request.FILES.lists() for file in some
    ]
    content = json.dumps([request.get_full_path(), sorted(request.POST.lists()), files])
    return SentForm(request.COOKIES.get(settings.SESSION_COOKIE_NAME, ""), token, content)


def _checksum(upload: Any) -> str:
    checksum = hashlib.file_digest(upload.file, "sha256").hexdigest()
    upload.seek(0)
    return checksum


def _carry_out(form: SentForm, request: HttpRequest, respond: Respond) -> HttpResponseBase:
    """Answer a form for the first time. One that failed or was refused may be sent again."""
    has_written = False

    def watch(execute: Callable[..., Any], sql: str, *args: Any) -> Any:
        nonlocal has_written
        has_written |= str(sql).startswith(("INSERT", "UPDATE", "DELETE"))
        return execute(sql, *args)

    with connection.execute_wrapper(watch):
        response = respond(request)
    is_refused = response.status_code >= 400 or (response.status_code == 200 and not has_written)
    with suppress(Error):  # the answer is true all the same, and the claim still holds off repeats
        if is_refused or not isinstance(response, HttpResponse):
            Submission.objects.filter(digest=form.digest).delete()
        else:
            kept_for = KEPT_FOR_BROWSERS if "Origin" in request.headers else KEPT_FOR_PROGRAMS
            _remember(form, response, timezone.now() + kept_for)
    return response


@transaction.atomic
def _remember(form: SentForm, response: HttpResponse, until: dt.datetime) -> None:
    # Pin, unpin and pin again from one page are three decisions.
    Submission.objects.filter(page=form.page, answer__isnull=False).delete()
    # The repeat of a login or a logout may already come in the session that the answer began.
    cookie = response.cookies.get(settings.SESSION_COOKIE_NAME)
    for each in {form, replace(form, session=cookie.value) if cookie else form}:
        Submission(each.digest, each.page, each.cipher.encrypt(_packed(response)), until).save()


def _packed(response: HttpResponse) -> bytes:
    cookies = [cookie.OutputString() for cookie in response.cookies.values()]
    head = json.dumps([response.status_code, dict(response.headers), cookies])
    return head.encode() + b"\n" + response.content


def _unpacked(answer: bytes) -> HttpResponse:
    head, _, content = answer.partition(b"\n")
    status, headers, cookies = json.loads(head)
    response = HttpResponse(content, status=status, headers=headers)
    for cookie in cookies:
        response.cookies.load(cookie)
    return response
