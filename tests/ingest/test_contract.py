import datetime as dt

import pytest

from ingest.errors import ImportRefused
from ingest.models import Import
from ingest.undoing import undo_import
from stations.models import ContractRule
from tests.ingest.helpers import STATIONS, warned

HEADER = "rule,weekdays,from,until,allowed_minutes,cost_per_hour\n"
PAIRS = f"{HEADER}pair,Mon-Fri,08:00,20:00,60,50\npair,Mon-Fri,20:00,08:00,120,50\n"
CLUSTER = (
    "Rule;Radius (m);Min neighbours;Group;Allowed minutes;Cost per hour\n"
    "Cluster;536;3;East;10;$60\n"
)


def rules():
    return [str(rule) for rule in ContractRule.objects.all()]


def test_a_contract_is_imported_replaced_and_undone(load):
    assert load(STATIONS, PAIRS).counts["rules_added"] == 2
    first = ["Pair, Mon–Fri, 08:00–20:00, 60 min", "Pair, Mon–Fri, 20:00–08:00, 120 min"]
    assert rules() == first
    assert load(PAIRS).counts["rules_added"] == 0

    report = load(CLUSTER)
    rule = ContractRule.objects.get()
    assert (rule.kind, rule.radius_m, rule.min_neighbours) == ("cluster", 536, 3)
    assert (rule.weekdays, rule.starts, rule.ends) == ("1234567", dt.time(0), dt.time(0))
    assert (rule.allowed_minutes, rule.cost_per_hour) == (10, 60)
    assert warned(report, "removed", "08:00–20:00")
    assert warned(report, "no station belongs", "East")

    undo_import(Import.objects.get(pk=report.import_id))
    assert rules() == first


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("triple,Mon,06:00,22:00,30,50", "“triple” is no kind of rule"),
        ("cluster,Mon,06:00,22:00,30,50", "A cluster needs a radius"),
        ("pair,Someday,06:00,22:00,30,50", "Someday"),
        ("pair,Mon,06:00,,30,50", "give both"),
        ("pair,Mon,06:00,22:00,half,50", "allowed_minutes is “half”"),
        ("pair,Mon,06:00,22:00,9999,50", "allowed_minutes: .* 720"),
        ("pair,Mon,06:00,22:00,30,-5", "not negative"),
        ("pair,Mon,06:00,22:00,30,", "cost_per_hour"),
    ],
)
def test_a_faulty_rule_refuses_the_file(load, row, fault):
    with pytest.raises(ImportRefused, match=f"line 4.*{fault}"):
        load(STATIONS, f"{PAIRS}{row}\n")
    assert rules() == []
