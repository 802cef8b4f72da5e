import datetime as dt
import re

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


def only_rule(load, **columns):
    cells = {"rule": "pair"} | columns
    for name, usual in (("allowed", "allowed_minutes"), ("cost|fine", "cost_per_hour")):
        if not re.search(name, " ".join(cells)):
            cells[usual] = "30"
    load(";".join(cells) + "\n" + ";".join(cells.values()) + "\n")
    return ContractRule.objects.get()


@pytest.mark.parametrize(
    ("columns", "field", "value"),
    [
        ({"cost_per_hour": "$1,200"}, "cost_per_hour", 1200),
        ({"cost_per_hour": "12,50 €"}, "cost_per_hour", 12.5),
        ({"cost_per_hour": "USD 2/min"}, "cost_per_hour", 120),
        ({"fine per minute": "2"}, "cost_per_hour", 120),
        ({"allowed_minutes": "2 hours"}, "allowed_minutes", 120),
        ({"allowed_minutes": "1:30"}, "allowed_minutes", 90),
        ({"allowed hours": "1.5"}, "allowed_minutes", 90),
        ({"rule": "Clusters", "radius_m": "1 km"}, "radius_m", 1000),
        ({"rule": "cluster", "radius": "1,200"}, "radius_m", 1200),
        ({"rule": "cluster", "radius (miles)": "0.333"}, "radius_m", 536),
        ({"rule": "cluster", "radius (ft)": "1000"}, "radius_m", 305),
        ({"from": "7", "until": "19"}, "ends", dt.time(19)),
        ({"from": "0700", "until": "1900"}, "ends", dt.time(19)),
        ({"from": "0.25", "until": "0.75"}, "ends", dt.time(18)),
        ({"hours": "7am-7pm"}, "ends", dt.time(19)),
        ({"hours": "Sat-Sun 7-19"}, "weekdays", "67"),
        ({"group": "All"}, "group", ""),
    ],
)
def test_a_rule_is_read_in_the_units_that_it_is_written_in(load, columns, field, value):
    assert getattr(only_rule(load, **columns), field) == value


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"cost_per_hour": "2k"}, "“2k”"),
        ({"cost_per_hour": "200 per day"}, "by “day”"),
        ({"cost per half hour": "20"}, "by “cost per half hour”"),
        ({"rule": "cluster", "radius": "1"}, "“1”. Write it with its unit"),
        ({"from": "9:00", "until": "5:00"}, "by day or by night"),
        ({"from": "dawn", "until": "dusk"}, "“dawn” is not a time"),
    ],
)
def test_a_quantity_in_doubt_is_refused(load, columns, message):
    with pytest.raises(ImportRefused, match=message):
        only_rule(load, **columns)


def test_a_column_that_was_meant_to_limit_a_rule_is_warned_of(load):
    report = load("rule,allowed_minutes,cost_per_hour,season,notes\npair,30,50,summer,page 4\n")

    assert warned(report, "limit no rule", "(1): “season”")


@pytest.mark.parametrize(
    ("heading", "cell", "kind"),
    [
        ("bike_kind", "electric", "electric"),
        ("Kind of bike", "E-Bikes only", "electric"),
        ("Bike type", "Classic", "classic"),
        ("rideable_type", "electric_bike", "electric"),
        ("Type de vélo", "mécanique", "classic"),
        ("Bikes", "eléctricas", "electric"),
        ("Applies to", "e-bikes", "electric"),
        ("kind", "ebike", "electric"),
        ("kind", "classic", "classic"),
        ("E-bikes only", "x", "electric"),
        ("electric", "no", ""),
        ("Vehicle type", "All bikes", ""),
        ("bike_kind", "both", ""),
        ("bike_kind", "-", ""),
        ("bike_kind", "", ""),
        ("bike_kind", "classic and electric", ""),
    ],
)
def test_a_rules_kind_of_bike_is_read_as_people_write_it(load, heading, cell, kind):
    report = load(f"rule;allowed_minutes;cost_per_hour;{heading}\npair;30;50;{cell}\n")

    assert ContractRule.objects.get().bike_kind == kind
    assert not warned(report, "limit no rule")
    assert bool(warned(report, "name a kind of bike")) == bool(kind)


def test_rules_that_differ_only_in_their_kind_are_kept_apart(load):
    file = "rule,allowed_minutes,cost_per_hour,bike_kind\npair,30,50,\npair,30,50,electric\n"
    assert [load(file).counts["rules_added"] for _ in range(2)] == [2, 0]
    assert rules() == ["Pair, 30 min", "Pair, no e-bike, 30 min"]

    with pytest.raises(ImportRefused, match=r"line 4.*“scooter” is no kind of bike"):
        load(f"{file}pair,30,50,scooter\n")
