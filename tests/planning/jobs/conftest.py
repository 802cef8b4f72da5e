import shutil

import pytest

from tests import workers
from tests.planning.jobs.faults import Gate
from tests.workers import TEST_PROCESSES


@pytest.fixture
def gate():
    gate = Gate()
    gate.shut()
    yield gate
    shutil.rmtree(gate.folder)


@pytest.fixture
def children(transactional_db, monkeypatch):
    """Lets `execute_run` be called here, with its child on the test database."""
    for name, value in workers.environment(**TEST_PROCESSES).items():
        monkeypatch.setenv(name, value)
