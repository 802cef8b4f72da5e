import socket

import pytest


@pytest.fixture
def silent_licence_server(monkeypatch, tmp_path):
    """A Gurobi token server on loopback that takes connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        licence = tmp_path / "gurobi.lic"
        licence.write_text(f"TOKENSERVER=127.0.0.1\nPORT={server.getsockname()[1]}\n")
        monkeypatch.setenv("GRB_LICENSE_FILE", str(licence))
        yield
