import os
from pathlib import Path

import pytest
from django.db import connection

from tests import factories


@pytest.fixture(scope="session")
def django_db_modify_db_settings(request):
    """Each parallel worker has its own DRRP_HOME, where SQLite's file must keep its name."""
    if connection.vendor != "sqlite":
        request.getfixturevalue("django_db_modify_db_settings_parallel_suffix")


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
