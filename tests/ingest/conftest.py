import threading
from http.server import ThreadingHTTPServer
from itertools import count
from pathlib import Path

import pytest

from ingest.importing import import_files
from tests.ingest.helpers import gbfs, place, stock

from .feed_server import Handler, index


@pytest.fixture
def write(tmp_path):
    numbers = count(1)

    def write(content, name=None):
        path = tmp_path / (name or f"file{next(numbers)}.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(db, write):
    """Imports texts, bytes or paths into the system `town`."""

    def load(*contents, timezone="Europe/Paris", **options):
        paths = [item if isinstance(item, Path) else write(item) for item in contents]
        return import_files("town", paths, timezone=timezone, **options)

    return load


@pytest.fixture
def serve():
    servers = []

    def serve():
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.url, server.requests = f"http://127.0.0.1:{server.server_port}", []
        server.closing = threading.Event()
        server.pages = {
            "/gbfs.json": index(),
            "/list": gbfs([place(1, capacity=10)]),
            "/status": gbfs([stock(1, 4, 6)], ttl=60),
        }
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        servers.append(server)
        return server

    yield serve
    for server in servers:
        server.closing.set()
        server.shutdown()
        server.server_close()


@pytest.fixture
def server(serve):
    return serve()
