import pytest

from tests import factories
from tests.planning.webhooks.receiver import Receiver, add_webhook


@pytest.fixture
def system(db):
    return factories.make_system()


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver.start()


@pytest.fixture
def webhook(system, receiver):
    return add_webhook(system, receiver.url)
