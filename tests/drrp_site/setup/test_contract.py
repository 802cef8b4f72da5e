from stations.models import ContractRule

RULE = {"kind": "pair", "weekdays": ["1", "2", "3"], "starts": "06:00", "ends": "22:00"}
RULE |= {"radius_m": 0, "min_neighbours": 0, "allowed_minutes": 30, "cost_per_hour": 50}


def test_a_rule_is_typed_in_changed_and_deleted(manager, town):
    town.stations.filter(code="H1").update(group="North")
    page = manager.send("add_rule", **RULE, group="North").content.decode()
    assert "Pair, North, Mon–Wed, 06:00–22:00, 30 min" in page

    pk = ContractRule.objects.get().pk
    refused = manager.send("edit_rule", pk, **RULE | {"kind": "cluster"})
    assert "A cluster needs a radius" in refused.content.decode()
    manager.send("edit_rule", pk, **RULE | {"kind": "cluster", "radius_m": 500})
    assert ContractRule.objects.values_list("radius_m", "group").get() == (500, "")
    manager.send("delete_rule", pk)
    assert not ContractRule.objects.exists()


def test_with_miles_a_clusters_radius_is_typed_in_feet(manager, town):
    town.distance_unit = "mi"
    town.save()
    manager.send("add_rule", **RULE | {"kind": "cluster", "radius_m": 1640})
    rule = ContractRule.objects.get()
    assert rule.radius_m == 500
    assert 'value="1640"' in manager.open("edit_rule", rule.pk).text


def test_a_groups_riders_are_given_a_higher_value(manager, town):
    town.stations.filter(code="H1").update(group="North")
    for weight, stored in ((2.5, [2.5]), (0, [2.5]), (1, [])):
        manager.send("contract", **{"group-North": weight})
        assert [each.rider_weight for each in town.group_priorities.all()] == stored
