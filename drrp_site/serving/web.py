"""The web server: gunicorn, on a socket that we open ourselves to explain what goes wrong."""

import gc
import socket
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.db import connections
from django.urls import get_resolver
from gunicorn.app.base import BaseApplication

THREADS = 8
SECONDS_TO_STOP = 5


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise CommandError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. "
            "Stop what uses it, or choose another --port or --host."
        ) from error


def greeting(listener: socket.socket) -> str:
    """The lines that say where the site is, and how to get in for the first time."""
    from drrp_site.setup.welcome import welcome_path

    host, port = listener.getsockname()[:2]
    on_every_address = host in ("0.0.0.0", "::")
    shown = "localhost" if on_every_address else f"[{host}]" if ":" in host else host
    address = f"http://{shown}:{port}"
    lines = [f"Serving at {address}/"]
    if on_every_address and not settings.DRRP_URL:
        lines.append("To reach it by another name, set DRRP_URL or DRRP_ALLOWED_HOSTS.")
    if path := welcome_path():
        lines.append(f"Create the first administrator at {settings.DRRP_URL or address}{path}")
    return "\n".join(lines)


def load_site() -> Any:
    """Load the application with all its pages, so that a fault shows at once and forks share it."""
    from drrp_site.wsgi import application

    get_resolver().url_patterns  # noqa: B018
    return application


class WebServer(BaseApplication):
    def __init__(self, application: Any, listener: socket.socket) -> None:
        self._application = application
        self._descriptor = listener.detach()  # gunicorn closes it
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": f"fd://{self._descriptor}",
            "workers": settings.DRRP_WEB_PROCESSES,
            "worker_class": "gthread",
            "threads": THREADS,
            "timeout": 120,
            "graceful_timeout": SECONDS_TO_STOP,
            "loglevel": "warning",
            "control_socket_disable": True,
        }
        for name, value in options.items():
            if name in self.cfg.settings:  # older versions have no control socket
                self.cfg.set(name, value)

    def load(self) -> Any:
        return self._application

    def run(self) -> None:
        connections.close_all()  # a fork must not share a connection
        gc.freeze()  # or each fork's collector would copy the memory that they share
        super().run()
