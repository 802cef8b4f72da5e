import datetime as dt

from tests.factories import make_member, make_system
from tests.visitor import Visitor


def test_rules_that_differ_in_anything_read_differently(db):
    system = make_system()
    usual = {"kind": "cluster", "radius_m": 300, "weekdays": "1", "cost_per_hour": 100}
    changes = [
        {},
        {"radius_m": 500},
        {"min_neighbours": 1},
        {"min_neighbours": 2},
        {"starts": dt.time(6), "ends": dt.time(6)},
        {"cost_per_hour": 100.25},
    ]
    for change in changes:
        system.contract_rules.create(**usual | change)

    names = [str(rule) for rule in system.contract_rules.all()]

    assert names == [
        "Cluster, within 300 m, Mon, 0 min, 100 an hour",
        "Cluster, within 500 m, Mon, 0 min",
        "Cluster, within 300 m, at least 1 neighbour, Mon, 0 min",
        "Cluster, within 300 m, at least 2 neighbours, Mon, 0 min",
        "Cluster, within 300 m, Mon, 06:00–06:00, 0 min",
        "Cluster, within 300 m, Mon, 0 min, 100.25 an hour",
    ]
    page = Visitor(make_member(system, "manager"), system).open("contract").text
    assert all(name in page for name in names)
