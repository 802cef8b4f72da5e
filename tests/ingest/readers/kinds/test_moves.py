import datetime as dt
import io

import pytest
from openpyxl import Workbook

from ingest.errors import ImportRefused
from ingest.models import Import
from ingest.readers.kinds.moves import TruckNames, read_moves
from ingest.readers.kinds.stations import Mentions
from ingest.undoing import undo_import
from stations.data_check import check_data
from stations.merging import merge_stations
from stations.models import CrewMove, System, Trip
from tests.ingest.helpers import LOG, STATIONS, moves, reader_of, skipped, station, warned

MOVES = [
    ("13 06:10", "Van A", "11", 7, 0),
    ("13 06:30", "Van A", "12", 0, 4),
    ("13 06:50", "Van A", "13", 0, 3),
]
UNNAMED = [(at, "", *rest) for at, _, *rest in MOVES]


def log(headings, *cells, truck="truck"):
    """The three moves of `MOVES`, with these columns after time, truck and station."""
    rows = [
        f"2024-05-{at},{f'{name},' * bool(truck)}{code},{own}\n"
        for (at, name, code, *_), own in zip(MOVES, cells, strict=True)
    ]
    return f"time,{f'{truck},' * bool(truck)}station_id,{headings}\n" + "".join(rows)


@pytest.mark.parametrize(
    "columns",
    [
        ("Bikes picked up,Bikes dropped off", "7,", ",4", "-,3"),
        ("pickup,dropoff", "-7,0", "0,4", "0,3"),
        ("load,unload", "7,0", "0,4", "0,3"),
        ("collected,delivered,load", "7,0,7", "0,4,3", "0,3,0"),
        ("Vélos retirés,Vélos déposés", "7,0", "0,4", "0,3"),
        ("수거 대수,배치 대수", "7,0", "0,4", "0,3"),
        ("bikes_out,bikes_in", "7,0", "0,4", "0,3"),
        ("pickup,dropoff,actual pickup,actual dropoff", "9,0,7,0", "0,9,0,4", "0,9,0,3"),
        ("pickup,dropoff,moved", "9,0,7", "0,9,4", "0,3,"),
        ("classic picked up,e-bikes picked up,dropped off", "5,2,0", ",,4", ",,3"),
        ("e-bikes picked up,picked up,dropped off", "2,7,0", ",,4", ",,3"),
        ("action,bikes", "Pick up,7", "Drop-off,4", "DROP_OFF,3"),
        ("type,count", "load,7", "unload,-4", "unload,3"),
        ("acción,cantidad", "Recogida,7", "Entrega,4", "Entrega,3"),
        ("Vorgang,Anzahl", "Abholung,7", "Lieferung,4", "abladen,3"),
        ("what,classic,ebikes", "P,5,2", "D,4,", "D,1,2"),
        ("change", "-7", "+4", "3"),
        ("quantity", "7", "-4", "-3"),
        ("bikes", "7", "(4)", "3-"),
        ("net pickup", "7", "-4", "-3"),
        ("bikes_before,bikes_after", "10,3", "0,4", "2,5"),
        ("load before,load after", "0,7", "7,3", "3,0"),
        ("before,qty,after", "10,7,2", "0,4,4", "2,3,6"),
    ],
    ids=lambda columns: columns[0],
)
def test_the_usual_ways_to_give_the_bikes_with_or_without_a_truck(columns):
    for truck in ("truck", ""):
        reader = reader_of(log(*columns, truck=truck))
        assert reader.layout.kind == "crews' moves"

        read = read_moves(reader, Mentions(), TruckNames())

        assert read[["picked_up", "dropped_off"]].tolist() == [move[3:] for move in MOVES]


@pytest.mark.parametrize(
    "text",
    [
        LOG,
        "Rebalancing, week 20\n\nDate;Heure;Camion;Station;Opération;Nombre de vélos\n"
        "13/05/2024;6h10;Van A;Café Square;Retrait;7\n"
        "13/05/2024;6h30;Van A;Mill Lane, North;Dépôt;4\n"
        "13/05/2024;6h50;van a;old bridge;Dépose;3\n;;;Total;;14\n",
        "date,arrival,departure,driver name,vehicle,stop,pickup,dropoff\n"
        "2024-05-13,06:10,06:15,Ann,Van A,11,7,0\n2024-05-13,06:30,06:35,Ann,Van A,12,0,4\n"
        "2024-05-13,06:50,06:55,Ann,Van A,13,0,3\n",
        "id,start_time,end_time,van,station_id,lat,lon,capacity,bikes_available,action,qty\n"
        "1,2024-05-13 06:10,2024-05-13 06:15,Van A,11,48.1,-1.68,20,9,collect,7\n"
        "2,2024-05-13 06:30,2024-05-13 06:35,Van A,12,48.11,-1.67,15,1,deliver,4\n"
        "3,2024-05-13 06:50,2024-05-13 06:55,Van A,13,48.12,-1.69,10,2,deliver,3\n",
        log("picked_up,dropped_off", "7,0", "0,4", "0,3").replace("time", "completed_at"),
        "Date,Van,Time,Station,PU,DO\n13/05/2024,,,,,\n,Van A,0610,11,7,\n,,6.30,12,,4\n"
        ",,650,13,,3\n",
        "Date,Van,Time,Station,Picked up,Dropped off\n2024-05-13,Van A,06:10-06:20,11,7,\n"
        "〃,〃,06:30,12,,4\n〃,〃,6:50,13,,3\n",
    ],
)
def test_the_usual_ways_to_give_times_trucks_and_stations(load, text):
    load(STATIONS, text)

    assert moves() == MOVES


def test_a_blank_among_rows_that_each_name_their_truck_is_no_truck(load):
    load(STATIONS, LOG.replace("Van A,13", ",13"))

    assert moves() == [*MOVES[:2], UNNAMED[2]]


def test_a_night_under_one_date_is_pointed_out(load):
    rows = "".join(f"2024-05-13,{at},A,11,1,0\n" for at in ("22:10", "23:40", "00:20", "01:00"))
    report = load(STATIONS, "date,time,truck,station,picked_up,dropped_off\n" + rows)

    assert warned(report, "past midnight", "(1): 4.")


def test_rows_without_a_count_have_as_many_bikes_as_ids_or_else_a_warning(load):
    cells = 'pickup,"1,2,3,4,5,6,7"', "dropoff,B1 B2 B3 B4", "dropoff,AB 5 001; AB 6; AB 7"
    assert not load(STATIONS, log("action,bike_ids", *cells)).warnings
    assert moves() == MOVES

    report = load(log("action,how many", "pickup,7", "dropoff,4", "dropoff,3"), dry_run=True)
    assert warned(report, "each row was read as one bike")


def test_a_spreadsheet(load, write):
    book, stream = Workbook(), io.BytesIO()
    book.active.append(["Date", "Time", "Truck", "Station", "Picked up", "Dropped off"])
    for at, truck, code, *bikes in MOVES:
        when = dt.date(2024, 5, 13), dt.time.fromisoformat(at[3:])
        book.active.append([*when, truck, int(code), *(count or None for count in bikes)])
    book.save(stream)

    load(STATIONS, write(stream.getvalue(), "moves.xlsx"))

    assert moves() == MOVES


def test_a_row_for_each_bike(load):
    rows = ["06:10,11,B1,pickup", "06:10,11,B2,pickup", "06:30,12,B1,dropoff"]
    load(STATIONS, "time,station,bike_id,event\n" + "".join(f"2024-05-13 {r}\n" for r in rows))

    assert moves() == [("13 06:10", "", "11", 1, 0)] * 2 + [("13 06:30", "", "12", 0, 1)]


@pytest.mark.parametrize(
    ("headings", "cells", "truck", "bikes"),
    [
        ("truck,from_station,to_station,bikes", "Van A,11,12,6", "Van A", 6),
        ("from,to,bikes", "11,12,6", "", 6),
        ("crew,pickup,dropoff,count", "A,11,12,6", "A", 6),
        ("vehicle,origin,destination,bike_id", "Van A,11,12,B7", "Van A", 1),
    ],
)
def test_rows_from_one_station_to_another_are_no_trips(load, headings, cells, truck, bikes):
    load(STATIONS, f"date,start time,end time,{headings}\n2024-05-13,23:50,00:10,{cells}\n")

    assert moves() == [("13 23:50", truck, "11", bikes, 0), ("14 00:10", truck, "12", 0, bikes)]
    assert not Trip.objects.exists()


def test_stations_from_and_to_are_not_taken_for_the_hours_of_a_shift(load):
    load(STATIONS, "time,truck,from,to,bikes\n2024-05-13 06:00,A,13,11,5\n")

    assert moves() == [("13 06:00", "A", "13", 5, 0), ("13 06:00", "A", "11", 0, 5)]


def test_such_rows_with_one_time_and_a_depot(load):
    rows = "2024-05-13 06:00,Main Depot,Old Bridge,5\n2024-05-13 07:00,Old Bridge,,2\n"
    report = load(STATIONS, "time,from_station,to_station,bikes\n" + rows)

    assert [move[2:] for move in moves()] == [("Main Depot", 5, 0), ("13", 0, 5), ("13", 2, 0)]
    assert station("Main Depot").kind == "depot"
    assert warned(report, "one time")


@pytest.mark.parametrize(
    ("columns", "picks_up_first"),
    [
        (("station change", "7", "-4", "-3"), False),
        (("load_change", "-7", "4", "3"), False),
        (("delta,on board", "7,3", "-4,7", "-3,10"), False),
        (("delta,before,after", "7,0,7", "-4,9,5", "-3,5,2"), False),
        (("delta", "7", "-4", "-3"), True),
    ],
)
def test_what_a_sign_means_is_stated_or_worked_out(load, columns, picks_up_first):
    report = load(STATIONS, log(*columns))

    assert moves()[0][3:] == ((7, 0) if picks_up_first else (0, 7))
    assert warned(report, "read as bikes picked up", "dropped_off=delta") == picks_up_first


def test_a_sign_that_cannot_be_known_is_asked_for_and_remembered(load):
    text = log("quantity", "4", "-9", "3")
    with pytest.raises(ImportRefused, match='--map "picked_up=quantity" or') as refusal:
        load(STATIONS, text)
    assert refusal.value.option == "mapping"

    load(STATIONS, text, mapping={"dropped_off": "quantity"})
    load(text.replace("-13 ", "-14 "))

    assert [move[3:] for move in moves()] == [(0, 4), (9, 0), (0, 3)] * 2
    load("time,truck,station_id,quantity\n2024-05-15 06:00,Van A,11,-2\n")
    assert moves()[-1][3:] == (2, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (log("quantity", "7", "4", "3"), "does not say whether bikes were picked up"),
        (log("pickup,dropoff,bikes", "x,,7", ",x,4", ",x,3"), "does not say whether"),
        ("date,time,van,station,+/-\n2024-05-13,06:00,1,11,-7\n", "no column for bikes_moved"),
        ("date,truck,station,picked_up,dropped_off\n2024-05-13,A,11,7,0\n", "no column for time"),
        ("time,truck,picked_up,dropped_off\n2024-05-13 06:00,A,7,0\n", "no column for station_id"),
        ("time,truck,from,to\n2024-05-13 06:00,A,11,12\n", "no column for bikes_moved"),
        (log("pickup,dropoff,state", *["7,0,planned"] * 3), "No row .* planned or cancelled"),
    ],
)
def test_a_log_that_lacks_something_is_refused(load, text, message):
    with pytest.raises(ImportRefused, match=message):
        load(STATIONS, text)


def test_columns_of_any_name_can_be_mapped(load):
    mapping = {"time": "a", "truck": "b", "station_id": "c", "picked_up": "#4", "dropped_off": "e"}
    load(STATIONS, "a,b,c,d,e\n" + LOG.split("\n", 1)[1], mapping=mapping)

    assert moves() == MOVES


def test_a_mapping_for_a_log_leaves_the_files_beside_it_alone(load):
    status = "time,station_id,bikes,free_docks\n2024-05-13 06:00,11,5,15\n"
    report = load(STATIONS, status, log("bikes", "7", "-4", "-3"), mapping={"picked_up": "bikes"})

    assert (moves(), report.counts["readings_added"]) == (MOVES, 1)


def test_rows_that_are_no_moves_are_listed(load):
    rows = [
        *("12,pickup,2,done", "12,pickup,0,done", "12,pickup,two,done", "12,pickup,1.5,done"),
        *("12,pickup,2,cancelled", "12,battery swap,2,done", "12,collect broken,2,done"),
        ",dropoff,2,done",
    ]
    text = "".join(f"2024-05-13 06:00,A,{row}\n" for row in rows) + "noon,A,77,dropoff,2,done\n"

    report = load(STATIONS, "time,truck,station,action,bikes,status\n" + text)

    assert moves() == [("13 06:00", "A", "12", 2, 0)]
    assert sorted(skipped(report).values()) == [[3], [4, 5], [6], [7, 8], [9], [10]]
    assert report.counts["stations_added"] == 3


def test_a_move_is_stored_once_but_equal_rows_of_one_file_are_two(load):
    precise = LOG.replace(":00+", ":20+")
    assert load(STATIONS, precise, dry_run=True).counts["moves_added"] == 3
    load(STATIONS, precise)

    again = load(precise, LOG, log("change", "-7", "4", "3", truck=""))
    assert (again.counts["moves_added"], again.counts["moves_duplicate"]) == (0, 9)
    assert load(precise + precise.splitlines()[-1]).counts["moves_added"] == 1
    assert load(precise.replace("Van A", "Camión 2")).counts["moves_added"] == 3
    assert len(moves(truck="Camión 2")) == 3


def test_undoing_keeps_the_moves_that_a_later_import_holds(load):
    load(STATIONS)
    first = load(LOG)
    load(LOG.rsplit("\n", 2)[0])

    remarks = undo_import(Import.objects.get(pk=first.import_id))

    assert moves() == MOVES[:2]
    assert remarks[0].startswith("2 crews' moves stay")


def test_moves_at_an_unknown_station_are_kept_until_it_is_merged(load):
    report = load(STATIONS, LOG.replace(",11,", ",Square,"))
    town = System.objects.get()
    assert warned(report, "Stations that no list has", "Square")
    assert "moves_off_the_list" in [finding.code for finding in check_data(town)]

    merge_stations(station("11"), station("Square"))

    assert moves() == MOVES
    assert "moves_off_the_list" not in [finding.code for finding in check_data(town)]
    assert load(LOG.replace(",11,", ",Square,")).counts["moves_added"] == 0
    town.delete()
    assert not CrewMove.including_hidden.exists()
