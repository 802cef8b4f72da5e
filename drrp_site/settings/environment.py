"""The environment, and the folder in which an installation keeps its files."""

import os
import re
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import environ
from django.core.exceptions import ImproperlyConfigured

env = environ.Env()


def home_folder() -> Path:
    home = Path(env.str("DRRP_HOME", "") or "~/.drrp").expanduser().absolute()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(
            f"DRRP_HOME ({home}) cannot be made: {error.strerror}. Set it to a writable folder."
        ) from error
    return home


def generated_secret_key(home: Path) -> str:
    path = home / "secret_key"
    if not path.exists():
        # A link appears whole or not at all, so processes that start together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=home) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text().strip()


def postgresql_database() -> dict[str, Any]:
    example = "Write it as postgresql://USER:PASSWORD@HOST:PORT/NAME, or unset it for SQLite."
    if not env.str("DATABASE_URL").startswith(("postgres://", "postgresql://")):
        raise ImproperlyConfigured(f"DATABASE_URL does not name a PostgreSQL database. {example}")
    try:
        database = env.db_url()
    except ValueError:  # its message may quote the password
        raise ImproperlyConfigured(f"DATABASE_URL cannot be read. {example}") from None
    database |= {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}
    return database | {"HOST": unquote(database["HOST"])}  # a socket's folder comes encoded


def mail_settings() -> dict[str, Any]:
    try:
        return dict(env.email_url_config(env.str("DRRP_EMAIL_URL", "") or "consolemail://"))
    except (ImproperlyConfigured, ValueError):  # its message may quote the password
        raise ImproperlyConfigured(
            "DRRP_EMAIL_URL cannot be read. Write it as smtp+tls://USER:PASSWORD@HOST:PORT."
        ) from None


def choice(name: str, *options: str) -> str:
    """The value of a variable that must be one of `options`. The first is its default."""
    value = env.str(name, "").strip().lower() or options[0]
    if value not in options:
        raise ImproperlyConfigured(f"{name} is {value!r}. Choose from {', '.join(options)}.")
    return value


def whole_number(name: str, default: int, least: int = 1) -> int:
    text = env.str(name, "").strip() or str(default)
    if not text.isdecimal() or int(text) < least:
        raise ImproperlyConfigured(f"{name} is {text!r}. Give a whole number from {least} up.")
    return int(text)


def web_address(name: str) -> str:
    """The HTTP or HTTPS address in a variable, or an empty string if it is not set."""
    address = env.str(name, "").strip().rstrip("/")
    if address and not re.match(r"https?://[^/]", address, re.IGNORECASE):
        raise ImproperlyConfigured(f"{name} is {address!r}. Write it as https://HOST.")
    return address
