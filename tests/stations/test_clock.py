import datetime as dt

import pytest
from django.utils import timezone

from planning.models import Run
from stations import clock
from tests.factories import make_system

THEN = dt.datetime.fromisoformat("2012-09-17T08:05:00-04:00")


def test_a_set_clock_times_service_until_it_is_released(db):
    system = make_system()
    with clock.set_to(THEN):
        run = Run.objects.create(system=system, kind="plan")
        assert system.service_date() == THEN.date()
    assert run.created_at == run.queued_at == THEN
    assert abs(clock.now() - timezone.now()) < dt.timedelta(hours=1)


def test_a_time_without_an_offset_is_refused():
    with pytest.raises(ValueError, match="offset"), clock.set_to(THEN.replace(tzinfo=None)):
        pass
