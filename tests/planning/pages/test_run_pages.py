import pytest

from planning.jobs.runs import start_run
from planning.pages.charts import number_axis
from tests.planning.pages.pages import text_of

RUNS = "/systems/town/runs/"


def test_a_run_shows_its_candidates_back_end_and_iterations(town, dispatcher):
    result = {
        "history": [
            {"number": 1, "seconds": 1, "primal": 10, "bound": 50},
            {"number": 3, "seconds": 2, "primal": 30, "bound": 40},
        ],
        "candidates": [{"name": "ldd", "stops": 7, "failures": 3, "gain": 12, "chosen": True}],
    }
    run = town.runs.create(
        kind="plan", state="succeeded", backend="highs", fallback_reason="no licence", result=result
    )
    response = dispatcher.get(f"{RUNS}{run.pk}/")
    assert "Solver HiGHS No licence" in text_of(response)
    assert "ldd Chosen 7 3.0 12" in text_of(response)
    assert [mark.path for mark in response.context["chart"].marks] == [
        "M0 0L100 25",
        "M0 100L100 50",
    ]


def test_a_run_is_cancelled_and_tried_again(town, dispatcher):
    run = start_run(town, "plan")
    assert "Try again" in text_of(dispatcher.post(f"{RUNS}{run.pk}/cancel/", follow=True))
    assert dispatcher.get(f"{RUNS}{run.pk}/progress/")["HX-Refresh"] == "true"
    assert "Queued" in text_of(dispatcher.post(f"{RUNS}{run.pk}/retry/", follow=True))
    assert list(town.runs.values_list("state", flat=True)) == ["queued", "cancelled"]


def test_a_dispatcher_cannot_cancel_a_managers_import(town, dispatcher):
    run = start_run(town, "import")
    assert dispatcher.post(f"{RUNS}{run.pk}/cancel/").status_code == 403


def test_the_list_can_be_filtered_and_says_when_it_is_empty(town, dispatcher):
    assert "Nothing has run yet" in text_of(dispatcher.get(RUNS))
    start_run(town, "plan")
    assert "No run matches" in text_of(dispatcher.get(RUNS, {"state": "failed"}))
    assert len(dispatcher.get(RUNS, {"state": "nonsense"}).context["page"]) == 1


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (0, 0.43, "0.0 0.1 0.2 0.3 0.4 0.5"),
        (-700, 2100, "-1,000 0 1,000 2,000 3,000"),
        (5, 5, "5.0 5.2 5.4 5.6 5.8 6.0"),
    ],
)
def test_axes_have_round_ticks(low, high, labels):
    assert " ".join(number_axis(low, high).labels.values()) == labels
