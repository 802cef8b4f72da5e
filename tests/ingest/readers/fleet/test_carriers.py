import pytest

from ingest.errors import ImportRefused
from stations.models import Carrier
from tests.ingest.helpers import CARRIERS, STATIONS, shifts


def test_a_truck_takes_a_row_for_each_shift_or_break(load):
    report = load(
        STATIONS,
        "name,capacity,start_load,start_station_id,end_station_id,"
        "days,shift_start,shift_end,break_start,break_end\n"
        "Van A,20,5,11,Old Bridge,Mon-Fri,6:00,14:00,09:00,09:15\n"
        "Van A,,,,,Mon-Fri,6:00,14:00,11:30,12:00\n"
        "Van A,,,,,weekends,10 PM,4 AM,00:30,01:00\n"
        "Van B,12,,12\n",
    )

    fields = ("name", "capacity", "start_load", "start_station__code", "end_station__code")
    assert list(Carrier.objects.values_list(*fields)) == [
        ("Van A", 20, 5, "11", "13"),
        ("Van B", 12, 0, "12", None),
    ]
    assert shifts() == [
        ("06:00–14:00", "12345", "09:00–09:15", "11:30–12:00"),
        ("22:00–04:00", "67", "00:30–01:00"),
    ]
    assert (report.counts["carriers_added"], report.counts["shifts_added"]) == (2, 2)


def test_a_french_fleet_list(load):
    load(
        STATIONS,
        "Camion;Capacité;Dépôt;Jours;Début;Fin;Pause;Durée pause\n"
        "Nord;18;11;sam, dim;6h;24h00;12h30;45\n",
    )

    assert shifts() == [("06:00–00:00", "67", "12:30–13:15")]


def test_a_roster_replaces_the_shifts_of_its_own_dates(load):
    load("truck,shift\nVan A,06:00-14:00\n", CARRIERS, STATIONS)

    load("truck,date,start,end\nVan A,2024-05-13,07:00,12:00\n")
    load("truck,date,start,end\nVan A,2024-05-13,08:00,12:00\n")

    assert shifts() == [("06:00–14:00", "1234567"), ("08:00–12:00", "2024-05-13")]


def test_a_break_without_a_shift_falls_in_the_service_day(load):
    load(STATIONS, "name,capacity,depot,break\nVan A,20,11,12:00-12:30\n")

    assert shifts() == [("05:00–00:00", "1234567", "12:00–12:30")]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Van B,20,77,,,,", "line 3: Van B starts at the unknown station “77”"),
        ("Van B,0,11,,,,", "capacity of at least one"),
        ("Van B,n/a,11,,,,", "Van B has no capacity"),
        ("Van B,many,11,,,,", "“many” is no number"),
        ("Van B,20,11,21,,,", "starts with 21 bikes but holds 20"),
        ("Van B,20,,,,,", "has no start station"),
        (",20,11,,,,", "give the truck a name"),
        ("Van A,30,11,,,,", "another capacity on line 2"),
        ("Van B,20,11,,06:00-25:00,,", "“25:00” is not a time of day"),
        ("Van B,20,11,,06:00-14:00,15:00-15:30,", "outside its shift"),
        ("Van B,20,11,,06:00-14:00,,holidays", "no days of the week"),
        ("Van, B,20,11,,06:00-14:00,,Mon", "more cells than the header"),
    ],
)
def test_a_faulty_row_refuses_the_fleet(load, row, message):
    header = "name,capacity,start_station_id,load,shift,break,weekdays"
    with pytest.raises(ImportRefused, match=message):
        load(STATIONS, f"{header}\nVan A,20,11,0,06:00-14:00,09:00-09:30,Mon\n{row}\n")

    assert not Carrier.objects.exists()


def test_batteries_and_a_cargo_bike_that_carries_nothing_else(load):
    load(STATIONS, "name,capacity,batteries,depot\nVan A,20,30,11\nCargo,0,12,11\nTotal,20,42,\n")

    assert list(Carrier.objects.values_list("capacity", "batteries")) == [(20, 30), (0, 12)]


def test_a_truck_may_start_at_the_position_of_a_station(load):
    text = "name,capacity,start_lat,start_lon\nNorth,20,{},-1.67\n"
    with pytest.raises(ImportRefused, match="looks like carriers but has no start_station_id"):
        load(STATIONS, text.format(48.2))

    load(STATIONS, text.format(48.1101))

    assert Carrier.objects.get().start_station.code == "12"


def test_a_truck_out_of_service(load):
    load(STATIONS, "truck,capacity,depot,status\nA,20,11,In service\nB,20,11,Out of service\n")

    assert list(Carrier.objects.values_list("active", flat=True)) == [True, False]
