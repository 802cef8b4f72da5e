import pytest
from django_q.models import OrmQ

from planning.models import Run
from tests.factories import DATE
from tests.planning.api.client import client_with_token

RUNS = "/api/v1/systems/town/runs/"
BACKTEST = {"kind": "backtest", "first": "2025-06-09", "last": "2025-06-10"}
COMPARISON = BACKTEST | {"kind": "comparison"}


def test_a_run_is_queued_watched_cancelled_and_retried(
    dispatcher, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks(execute=True):
        started = dispatcher.post(RUNS, {"date": DATE, "method": "greedy", "time_limit": 5})
    url = started["Location"]

    assert (started.status_code, OrmQ.objects.count()) == (202, 1)
    watched = dispatcher.get(url).json()
    assert (watched["kind"], watched["state"], watched["is_over"]) == ("plan", "queued", False)
    assert watched["trigger"] == "API token dispatcher's app"

    assert dispatcher.post(f"{url}cancel/").json()["state"] == "cancelled"
    assert dispatcher.post(f"{url}cancel/").status_code == 409

    retried = dispatcher.post(f"{url}retry/").json()
    assert (retried["method"], retried["time_limit"]) == ("greedy", 5)
    queued = dispatcher.get(f"{RUNS}?state=queued").json()["results"]
    assert [run["id"] for run in queued] == [retried["id"]]


def test_asking_twice_queues_one_run(dispatcher):
    assert dispatcher.post(RUNS, {}).json()["id"] == dispatcher.post(RUNS, {}).json()["id"]


def test_studies_are_for_managers(town, dispatcher):
    assert dispatcher.post(RUNS, BACKTEST).status_code == 403

    study = client_with_token(town, "manager").post(RUNS, BACKTEST).json()

    assert study["inputs"] == {"first": "2025-06-09", "last": "2025-06-10"}
    assert dispatcher.post(f"{study['url']}cancel/").status_code == 403


@pytest.mark.parametrize(
    ("order", "field"),
    [
        ({"kind": "import"}, "kind"),
        ({"paths": ["trips.csv"]}, "paths"),
        ({"method": "magic"}, "method"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": "NaN"}, "time_limit"),
        ({"date": "2025-02-30"}, "date"),
        ({"kind": "replan", "date": "2025-06-11"}, "date"),
        ({"kind": "backtest", "first": "2025-06-09"}, "last"),
        (BACKTEST | {"last": "2025-06-01"}, "last"),
        (BACKTEST | {"riders": "imagined"}, "riders"),
        (BACKTEST | {"draws": 2}, "draws"),
        (COMPARISON | {"draws": 1}, "draws"),
        (COMPARISON | {"riders": "recorded"}, "riders"),
    ],
)
def test_a_bad_order_names_its_field_and_queues_nothing(dispatcher, order, field):
    response = dispatcher.post(RUNS, order)

    assert (response.status_code, list(response.json()["error"]["fields"])) == (400, [field])
    assert not Run.objects.exists()
