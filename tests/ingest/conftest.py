from itertools import count
from pathlib import Path

import pytest

from ingest.importing import import_files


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
