"""Tracks who is acting, so that the audit log can name them wherever a change is made."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from django.db.models import TextChoices
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

Respond = Callable[[HttpRequest], HttpResponseBase]


class Via(TextChoices):
    SITE = "site", _("Site")
    ADMIN = "admin", _("Admin")
    API = "api", _("API")
    COMMAND = "command", _("Command")
    AUTOMATIC = "automatic", _("Automatic")


class Actor(NamedTuple):
    name: str
    via: str


_PRODUCT = Actor("DRRP", Via.AUTOMATIC)
# Asked only when something changes: the API learns who calls long after the request has begun.
_find_actor: ContextVar[Callable[[], Actor]] = ContextVar("find_actor", default=lambda: _PRODUCT)


def command_named(name: str) -> Actor:
    return Actor(f"drrp {name}", Via.COMMAND)


def current_actor() -> Actor:
    return _find_actor.get()()


@contextmanager
def acting(find_actor: Callable[[], Actor]) -> Iterator[None]:
    token = _find_actor.set(find_actor)
    try:
        yield
    finally:
        _find_actor.reset(token)


def middleware(respond: Respond) -> Respond:
    def as_the_visitor(request: HttpRequest) -> HttpResponseBase:
        with acting(lambda: _visitor(request)):
            return respond(request)

    return as_the_visitor


def _visitor(request: HttpRequest) -> Actor:
    namespace = request.resolver_match.namespace if request.resolver_match else ""
    via = namespace if namespace in (Via.ADMIN, Via.API) else Via.SITE
    if token := getattr(request, "auth", None):
        return Actor(f"Token {token.prefix}… {token.name}".strip(), via)
    return Actor(request.user.get_username() or "Not logged in", via)
