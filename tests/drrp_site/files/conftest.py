import threading
from http.server import ThreadingHTTPServer

import pytest

from tests.ingest.feed_server import Handler


@pytest.fixture
def server():
    """A server on loopback, which answers from its `pages` and notes its `requests`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.requests, server.pages = f"http://127.0.0.1:{server.server_port}", [], {}
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()
