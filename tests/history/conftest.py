import datetime as dt

import pytest

from planning.models import Schedule
from stations import clock
from stations.models import StatusReading
from tests.factories import DATE
from tests.planning.days import at

from .town import busy_rows


@pytest.fixture(autouse=True)
def own_cache(settings, tmp_path):
    settings.DRRP_HOME = tmp_path


@pytest.fixture
def polled(town):
    """No trips, and five days of polls, of which the first three are due to be thinned."""
    town.trips.all().delete()
    Schedule.objects.create(system=town, keep_status_days=2)
    rows = busy_rows(town.stations.all(), at("00:00", DATE - dt.timedelta(5)), at("00:00"))
    StatusReading.objects.bulk_create(rows)
    with clock.set_to(at("03:00")):
        yield town
