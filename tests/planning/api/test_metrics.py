import datetime as dt

from prometheus_client.parser import text_string_to_metric_families

from ingest.models import Feed
from planning.jobs.runs import start_run
from planning.services.reports import record_report
from stations import clock
from tests.planning.api.client import client_with_token

MINUTE = dt.timedelta(minutes=1)


def test_they_give_the_feeds_age_the_queue_solves_and_drivers_silence(town, route):
    now, truck = route.starts_at + 30 * MINUTE, route.carrier
    truck.name = 'Van "A"\n'
    truck.save()
    Feed.objects.create(system=town, url="https://feed.invalid/", status_at=now - 5 * MINUTE)
    town.runs.create(kind="replan", state="failed", finished_at=now - MINUTE)
    town.runs.create(kind="replan", state="failed", finished_at=now - 61 * MINUTE)
    town.runs.create(kind="plan", state="succeeded", created_at=now - 4 * MINUTE, finished_at=now)
    with clock.set_to(now - 12 * MINUTE):
        record_report(truck, client_id="1", kind="position", at=clock.now(), lat=42, lon=-71)
        start_run(town, "replan")

    with clock.set_to(now):
        text = client_with_token(town, "viewer").get("/api/v1/systems/town/metrics/").text

    figures = {
        (sample.name, *(value for name, value in sample.labels.items() if name != "system")): (
            sample.value
        )
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    expected = {
        ("drrp_feed_age_seconds",): 300,
        ("drrp_queue_queued", "plans"): 1,
        ("drrp_queue_oldest_seconds", "plans"): 720,
        ("drrp_solves_failed", "replan"): 1,
        ("drrp_solves_failed", "plan"): 0,
        ("drrp_solve_seconds", "plan"): 240,
        ("drrp_plan_published",): 1,
        ("drrp_driver_silence_seconds", truck.name): 720,
    }
    assert {key: figures[key] for key in expected} == expected
