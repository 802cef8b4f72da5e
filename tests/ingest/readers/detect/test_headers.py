import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.errors import ImportRefused
from ingest.readers.columns.mappings import Mappings
from ingest.readers.detect.detection import detect_layout
from ingest.readers.files.tables import Row, table_of_rows
from ingest.readers.notes import Notes
from tests.ingest.helpers import HEADER, STATIONS, STORED, TRIPS, WHEN, exported, seeded, stations

BODY = TRIPS.removeprefix(HEADER)
COLUMNS = {
    "started_at": ("start time", "2024-05-13 08:00"),
    "ended_at": ("stop time", "2024-05-13 08:10"),
    "start_station_id": ("from station id", "11"),
    "start_station_name": ("from station name", "Café Square"),
    "end_station_id": ("end station number", "12"),
    "end_lat": ("end station latitude", "48.1"),
    "trip_id": ("rental id", "77"),
    "duration": ("trip duration", "600"),
    "bike": ("bike id", "5"),
    "rider": ("user id", "9"),
    "dock": ("start station description", "By the steps"),
    "plan": ("plan duration", "30"),
}


@seeded
@given(
    st.permutations(list(COLUMNS)),
    st.sampled_from([str.upper, str.lower, str.title]),
    st.sampled_from(["", " ", "_", "-", ".", "  "]),
)
def test_case_spacing_and_order_of_columns_do_not_matter(order, case, space):
    header = {name: case(COLUMNS[name][0]).replace(" ", space) for name in order}
    rows = [Row(1, list(header.values())), Row(2, [COLUMNS[name][1] for name in order])]

    layout = detect_layout(table_of_rows("trips", lambda: iter(rows), 2, Notes()), Mappings())

    ours = [name for name in order if name not in ("bike", "rider", "dock", "plan")]
    assert layout.columns == {name: order.index(name) for name in ours}


@pytest.mark.parametrize(
    "header",
    [
        "Date de départ,Date d'arrivée,Station de départ,Station d'arrivée",
        "Début du trajet,Fin du trajet,N° borne emprunt,N° borne restitution",
        "Fecha y hora de inicio,Fecha y hora de fin,Estación de origen,Estación de destino",
        "Startzeit,Endzeit,Startstation,Zielstation",
        "Lähtöaika,Paluuaika,Lähtöaseman tunnus,Paluuaseman tunnus",
        "Data inizio,Data fine,Stazione di partenza,Stazione di arrivo",
        "대여일시,반납일시,대여 대여소번호,반납대여소번호",
        "Check-out time,Check-in time,Checkout kiosk ID,Return kiosk ID",
        "rental_time,return_time,rental_place,return_place",
        "OUT_TIME,IN_TIME,OUT_STATION,IN_STATION",
        "undocked_at,docked_at,origin_dock,destination_dock",
        "Time,,Station,\nStart,End,Start,End",
    ],
)
def test_trip_headers_in_other_words(load, header):
    load(f"{header}\n{BODY}")

    assert exported() == STORED


@pytest.mark.parametrize(
    "text",
    [
        "Identifiant station;Nom de la station;Capacité de la station;Coordonnées géographiques\n"
        "7;Gare;20;48.1, -1.6",
        "Numéro;Nom;Nombre de bornettes;Latitude;Longitude\n7;Gare;20;48,1;-1,6",
        "Número,Nombre,Número de anclajes,Latitud,Longitud\n7,Gare,20,48.1,-1.6",
        "FID,code,name,docks,geometry\n1,7,Gare,20,POINT (-1.6 48.1)",
        "id,name,docks,,lat,lon\n,,small,docks large,,\n7,Gare,20,,48.1,-1.6",
    ],
)
def test_station_headers_in_other_words(load, text):
    load(text)

    assert stations() == [("7", "Gare", 48.1, -1.6, 20, None)]


def test_the_number_of_a_dock_is_not_taken_for_its_station(load):
    load(f"start,end,from station,to station,from dock no,to dock no\n{WHEN},Quay,Mill,3,4\n")

    assert exported()[0][2:] == ("Quay", "Mill")


def test_trips_with_a_vehicle_and_clock_times_are_not_taken_for_a_roster(load):
    report = load("vehicle_id,date,start time,end time,from,to\n7,2024-05-13,08:00,08:10,1,2\n")

    assert report.files[0].kind == "trips"


def test_columns_named_by_hand_are_remembered_for_that_header(load):
    with pytest.raises(ImportRefused, match="--map") as refusal:
        load(f"t0,t1,p,q\n{BODY}")
    assert refusal.value.header == ["t0", "t1", "p", "q"]
    mapping = {
        "started_at": "T0",
        "end_time": "t1",
        "start_station_id": "p",
        "end_station_id": "#4",
    }
    load(STATIONS, f"t0,t1,p,q\n{BODY}", mapping=mapping)

    report = load(f"T0;T1;P;Q;\n{BODY.replace('2024', '2025').replace(',', ';')}")

    assert report.counts["trips_added"] == 3
    assert exported()[:3] == STORED


@pytest.mark.parametrize(
    ("text", "mapping", "message"),
    [
        (f"started_at,ended_at,start_station_id\n{WHEN},1", {}, "no column for end_station_id"),
        (f"{HEADER}soon,later,1,2", {}, "“started_at” has a fitting name, but not such values"),
        ("station_id,name,lat,capacity\n1,A,48.1,9", {}, "no column for lon"),
        (BODY, {}, "no header row"),
        (f"{HEADER.strip()},to_station_id\n{WHEN},1,2,3", {}, "both “end_station_id” and “to_"),
        (f"{HEADER}{WHEN},1,2,3\n{WHEN},1,2,3", {}, "4 headings but 5 cells"),
        (f"aa,bb,from,to,duration_s\n{WHEN},1,2,600", {}, "no column for started_at"),
        (TRIPS, {"colour": "x"}, "knows no field “colour”"),
        (TRIPS, {"started_at": "Depart"}, "fits no file"),
    ],
)
def test_a_header_that_leaves_doubt_is_refused(load, text, mapping, message):
    with pytest.raises(ImportRefused, match=message):
        load(text, mapping=mapping)
