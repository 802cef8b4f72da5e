import datetime as dt

import pytest

from planning.api.findings import FINDINGS_SCHEMA
from planning.engine.model.budget import Budget
from planning.services.comparison import compare
from tests.factories import DATE
from tests.planning.days import at, read
from tests.planning.services.results.contract import add_rule

STUDIES = "/api/v1/systems/town/studies/"
DAY = DATE - dt.timedelta(1)
DAYS = {"first": DAY, "last": DAY, "time_limit": 1}


def undescribed(value, schema):
    """The keys, at any depth, that the schema does not name."""
    if choices := schema.get("oneOf"):
        return min(
            (undescribed(value, each) for each in choices if each["type"] != "null"), key=len
        )
    if isinstance(value, list):
        return {key for each in value for key in undescribed(each, schema.get("items", {}))}
    if not isinstance(value, dict) or (known := schema.get("properties")) is None:
        return set()
    inner = (undescribed(value[key], known[key]) for key in value.keys() & known.keys())
    return (value.keys() - known.keys()).union(*inner)


@pytest.mark.parametrize(
    ("kind", "form"),
    [
        ("backtest", {"methods": ["greedy"]}),
        ("fleet_study", {"method": "greedy", "most_trucks": 1}),
    ],
)
def test_findings_are_those_of_the_page_and_the_schema_names_them(
    town, manager, dispatcher, kind, form
):
    add_rule(town, "station")
    run = manager.send_and_wait("new_study", kind, **DAYS, **form).context["run"]

    (listed,) = dispatcher.get(STUDIES, {"kind": kind, "state": "succeeded"}).json()["results"]

    assert (listed["first"], listed["started_by"]) == ("2025-06-10", "town-manager")
    findings = dispatcher.get(listed["url"]).json()["findings"]
    assert findings == manager.open("study", run.pk, json="").json()
    assert undescribed(findings, FINDINGS_SCHEMA) == set()


def test_the_schema_names_the_findings_of_a_comparison(town, dispatcher):
    for hour in range(24):
        home = 0 if 8 <= hour < 12 else 5
        read(town, at(f"{hour:02}:00", DAY), H1=home, H2=5, W1=5, W2=5)
    found = compare(town, DAY, DAY, "greedy", Budget(), replan_every=None, draws=2).as_json()
    run = town.runs.create(kind="comparison", state="succeeded", result=found)
    findings = dispatcher.get(f"{STUDIES}{run.pk}/").json()["findings"]
    assert (findings, undescribed(findings, FINDINGS_SCHEMA)) == (found, set())


def test_only_studies_are_listed_and_an_unfinished_one_has_no_findings(town, dispatcher):
    plan, waiting = (town.runs.create(kind=kind) for kind in ("plan", "experiments"))
    (listed,) = dispatcher.get(STUDIES).json()["results"]
    assert (listed["id"], listed["first"], listed["is_over"]) == (waiting.pk, None, False)
    assert dispatcher.get(listed["url"]).json()["findings"] is None
    assert dispatcher.get(STUDIES, {"state": "failed"}).json()["count"] == 0
    assert dispatcher.get(f"{STUDIES}{plan.pk}/").status_code == 404
