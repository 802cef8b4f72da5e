import pytest
from django.core.management import CommandError

from ingest.models import ColumnMapping, Import
from ingest.undoing import undo_import
from stations.models import (
    Break,
    Carrier,
    CrewMove,
    DockCount,
    Road,
    Shift,
    Station,
    StationAlias,
    StatusReading,
    Trip,
)
from tests.factories import make_member
from tests.ingest.helpers import (
    CARRIERS,
    HEADER,
    LOG,
    STATIONS,
    STORED,
    TRIPS,
    WHEN,
    exported,
    run,
    station,
)

MODELS = (Station, StationAlias, DockCount, Carrier, Shift, Break, ColumnMapping)
MODELS += (Trip, StatusReading, Road, CrewMove)
SHIFTS = "truck,shift,break\nVan A,06:00-14:00,10:00-10:30\n"
ROADS = "from,to,km\n11,12,2.5\n"


def everything():
    return {model: list(model._base_manager.order_by("pk").values()) for model in MODELS}


def undo(report):
    return undo_import(Import.objects.get(pk=report.import_id))


def test_undoing_puts_everything_back(load):
    load(STATIONS, TRIPS, CARRIERS, SHIFTS, ROADS)
    before = everything()
    report = load(
        STATIONS.replace("Old Bridge,48.12,-1.69,10", "New Bridge,48.121,-1.69,12")
        + "14,Hill,48,-1,9,1",
        f"t0,ended_at,from,to\n{WHEN},11,99\n",
        "name,capacity,start_station_id\nVan A,30,14\nVan B,10,14\n",
        SHIFTS.replace("14:00", "15:00"),
        ROADS.replace("2.5", "3"),
        "station_id,date,docks\n11,2024-01-01,18\n",
        "station_id,time,bikes\n14,2024-05-13 08:00,4\n",
        LOG.replace(",13,", ",98,"),
        mapping={"started_at": "t0"},
    )
    assert all(rows != before[model] for model, rows in everything().items())

    assert undo(report) == []

    assert everything() == before


def test_trips_that_a_later_import_holds_too_stay_until_that_is_undone(load):
    month = load(TRIPS + "2024-05-13 09:00,2024-05-13 09:10,11,77\n")
    year = load(TRIPS)

    remarks = undo(month)

    assert exported() == STORED
    assert f"3 trips stay, because import {year.import_id} holds them too." in remarks
    assert Station.objects.count() == 3
    undo(year)
    assert not any(everything().values())


def test_what_staff_have_changed_or_use_stays(load):
    load(STATIONS)
    report = load(
        STATIONS.replace(",20,8", ",25,8") + "14,Hill,48,-1,9,1", CARRIERS.replace("11", "14")
    )
    Station.objects.filter(code="11").update(docks=30)
    make_member(station("11").system, "driver")

    remarks = undo(report)

    assert station("11").docks == 30
    assert Carrier.objects.get(active=False).start_station == station("14")
    assert len(remarks) == 3


def test_the_command_undoes_an_import_once(load):
    number = load(f"{HEADER}{WHEN},1,2").import_id

    assert "is undone" in run("undo_import", "--system", "town", number)
    with pytest.raises(CommandError, match="nothing to undo"):
        run("undo_import", "--system", "town", number)
    with pytest.raises(CommandError, match="list_imports"):
        run("undo_import", "--system", "town", number + 1)
    assert load(f"{HEADER}{WHEN},1,2").counts["trips_added"] == 1
