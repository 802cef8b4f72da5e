from stations.models import AuditEntry
from tests.planning.api.client import client_with_token

STATION = "/api/v1/systems/town/stations/H1/"


def test_a_manager_says_whether_a_station_charges(town):
    manager = client_with_token(town, "manager")

    for _ in range(2):
        answer = manager.post(STATION, {"is_charging_station": True}, format="json")
        assert answer.json()["is_charging_station"] is True

    assert manager.get(STATION).json() == answer.json()
    (entry,) = AuditEntry.objects.filter(kind="station", action="changed")
    assert entry.changes == [["Charges e-bikes", "no", "yes"]]
    assert "manager's app" in entry.actor


def test_other_roles_and_other_changes_are_refused(town, dispatcher):
    manager = client_with_token(town, "manager")
    charges = {"is_charging_station": True}

    assert dispatcher.post(STATION, charges, format="json").status_code == 403
    assert manager.post(STATION.replace("H1", "none"), charges, format="json").status_code == 404
    for body in ({}, {"is_charging_station": "soon"}, charges | {"docks": 3}):
        assert manager.post(STATION, body, format="json").status_code == 400
    assert not town.has_charging()
