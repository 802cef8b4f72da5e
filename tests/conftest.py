import os
from pathlib import Path

import pytest

from tests import factories


@pytest.fixture(scope="session")
def reference_dir():
    folder = os.environ.get("DRRP_REFERENCE_DIR")
    if not folder:
        pytest.skip("DRRP_REFERENCE_DIR is not set, so operators' real files are not at hand")
    return Path(folder)


@pytest.fixture
def town(db):
    """A small commuter town with a week of trips before `factories.DATE`."""
    return factories.make_town()
