import datetime as dt

import pytest

from tests import factories


@pytest.fixture
def hamlet(db):
    """Two stations and one truck: 12 riders go to work, where 5 bikes and 5 docks await them."""
    return factories.make_town(pairs=1, trucks=1, opens=dt.time(6), closes=dt.time(10))
