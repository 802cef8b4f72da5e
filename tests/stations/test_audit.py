import csv
import io

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.forms import model_to_dict

from ingest.importing import import_files
from ingest.models import Feed
from ingest.undoing import undo_import
from stations.merging import merge_stations
from stations.models import AuditEntry, Station
from tests.factories import make_member


@pytest.fixture
def logged(manager, administrator):
    """Gives the entries since it was last asked."""
    seen = set(AuditEntry.objects.all())

    def news():
        new = [entry for entry in AuditEntry.objects.reverse() if entry not in seen]
        seen.update(new)
        return [(e.actor, e.via, e.action, e.name, e.changes) for e in new]

    return news


def test_the_site_the_admin_and_commands_each_say_who_changed_what(manager, town, logged):
    manager.send("system_settings", **model_to_dict(town) | {"speed_kmh": 25})
    changes = [["Truck speed (km/h)", "20", "25"]]
    assert logged() == [("town-manager", "site", "changed", "Town", changes)]

    call_command("configure", "--system=town", "retention=no", stdout=io.StringIO())
    ((*who, _, changes),) = logged()
    assert (who, changes[0][1:]) == (["drrp configure", "command", "changed"], ["yes", "no"])

    secret = call_command("create_token", "--system=town", "--name=App", stdout=io.StringIO())
    token = town.tokens.get()
    action = {"action": "revoke", "_selected_action": token.pk}
    manager.post("/admin/stations/token/", action)
    made, revoked = logged()
    assert made[:4] == ("drrp create_token", "command", "added", f"{token.prefix}… App")
    assert (revoked[:3], revoked[4][0][0]) == (("town-manager", "admin", "changed"), "Revoked")
    assert secret not in str(made)


def test_staffs_changes_are_logged_without_their_secrets(manager, town, logged):
    manager.send("staff", username="ada", role="viewer")
    member = town.memberships.get(user__username="ada")
    manager.send("edit_member", member.pk, role="manager")
    member.user.set_password("seven green bicycles")
    member.user.save()
    manager.send("remove_member", member.pk)

    assert [entry[2:] for entry in logged()[1:]] == [
        ("added", "ada", [["Role", "", "Viewer"], ["User", "", "ada"]]),
        ("link_made", "ada", []),
        ("changed", "ada", [["Role", "Viewer", "Manager"]]),
        ("changed", "ada", [["Password", "(hidden)", "(hidden)"]]),
        ("removed", "ada", [["Role", "Manager", ""], ["User", "ada", ""]]),
    ]
    Feed.objects.create(system=town, url="https://feed.invalid/?key=k1", authorization="Bearer k2")
    assert {after for _, _, after in logged()[0][4]} == {"(hidden)"}


def test_an_administrator_shows_in_every_systems_log(town, logged):
    User.objects.create_superuser("root").delete()
    assert [entry[2:4] for entry in logged()] == [("added", "root"), ("removed", "root")]
    assert town.audit_entries.filter(name="root").count() == 2


def test_bulk_changes_cascades_and_merges_are_logged_but_not_bookkeeping(town, logged):
    town.stations.update(listed=False)
    town.stations.update(docks=10)
    assert logged() == []

    stations = list(town.stations.filter(code__startswith="H"))
    for station in stations:
        station.docks = 12
    Station.objects.bulk_update(stations, ["docks"])
    assert sorted(entry[3:] for entry in logged()) == [
        (f"Home {n} (H{n})", [["Docks", "10", "12"]]) for n in (1, 2)
    ]

    merge_stations(*stations)
    assert ("merged", "Home 2 (H2)") in [entry[2:4] for entry in logged()]

    make_member(town, "driver")
    logged()
    town.carriers.first().delete()
    assert {entry[2:4] for entry in logged()} == {
        ("removed", "Truck 1"),
        ("removed", "town-driver"),
    }

    town.carriers.all().delete()
    town.delete()
    assert logged() == [("DRRP", "automatic", "removed", "Town", [])]


@pytest.mark.django_db(transaction=True)
def test_an_import_and_its_undoing_are_logged(town, logged, tmp_path):
    (tmp_path / "list.csv").write_text("id,name,lat,lon,docks\nH1,Home 1,42,-71,30\n")
    import_files("town", [tmp_path / "list.csv"])
    undo_import(town.imports.get())
    entries = logged()
    assert [entry[2] for entry in entries if "list.csv" in entry[3]] == ["added", "undone"]
    assert [entry[4] for entry in entries if "H1" in entry[3]] == [
        [["Docks", "10", "30"]],
        [["Docks", "30", "10"]],
    ]


def test_managers_search_and_export_it(manager, town):
    town.stations.filter(code="H1").update(name="=SUM(A1) <b>")
    asked = {"q": "sum(", "kind": "station", "first": "2020-01-01"}

    page = manager.open("audit_log", **asked)
    (row,) = csv.DictReader(io.StringIO(manager.open("audit_sheet", **asked).text))

    assert len(page.context["page"]) == 1
    assert "Home 1 → =SUM(A1) &lt;b&gt;" in page.text
    assert (row["field"], row["before"], row["after"]) == ("Name", "Home 1", "'=SUM(A1) <b>")
    assert not manager.open("audit_log", last="2020-01-01").context["page"]
