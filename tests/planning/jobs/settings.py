"""For the processes that these tests start: the tests' clock, and jobs that can go wrong."""

from django.utils import timezone

from drrp_site.settings import *  # noqa: F403
from drrp_site.settings import DRRP_JOBS
from tests.planning.jobs.clock import ShiftedDatetime

timezone.datetime = ShiftedDatetime

DRRP_JOBS["plan"] = "tests.planning.jobs.faults.gated_plan"
DRRP_JOBS["fleet_study"] = "tests.planning.jobs.faults.scripted"
