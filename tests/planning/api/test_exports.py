import csv
import io
import json
from xml.etree import ElementTree

from planning.models import Stop
from tests.factories import DATE

FILES = f"/api/v1/systems/town/plans/{DATE}/routes"
GPX = {"": "http://www.topografix.com/GPX/1/1"}


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_csv_has_a_row_for_each_stop(dispatcher, route):
    everything = rows_of(dispatcher.get(f"{FILES}.csv", HTTP_ACCEPT="text/csv"))
    one_truck = dispatcher.get(f"{FILES}.csv?carrier={route.carrier_id}")

    assert len(everything) == Stop.objects.count()
    assert [(row["id"], int(row["pickup"]), float(row["lon"])) for row in rows_of(one_truck)] == [
        (stop.key, stop.pickup, stop.station.lon) for stop in route.stops.all()
    ]


def test_geojson_has_a_line_and_its_points_with_longitude_first(driver, route):
    response = driver.get(f"/api/v1/systems/town/carriers/{route.carrier_id}/route.geojson")

    line, *points = (feature["geometry"] for feature in json.loads(response.content)["features"])
    places = [[stop.station.lon, stop.station.lat] for stop in route.stops.all()]
    start = [route.start_station.lon, route.start_station.lat]
    assert line == {"type": "LineString", "coordinates": [start, *places]}
    assert points == [{"type": "Point", "coordinates": place} for place in places]


def test_gpx_gives_each_stop_its_time_in_utc_and_its_work(dispatcher, route):
    gpx = ElementTree.fromstring(dispatcher.get(f"{FILES}.gpx?carrier={route.carrier_id}").content)

    _start, first, *others = gpx.findall("rte/rtept", GPX)
    stop = route.stops.first()
    assert first.findtext("time", None, GPX) == stop.arrival.isoformat().replace("+00:00", "Z")
    assert first.findtext("desc", None, GPX) == f"Pick up {stop.pickup}"
    assert len(others) == route.stops.count() - 1


def test_names_stay_text(town, dispatcher, route):
    town.stations.update(name="=1+1 <b>&\x0b")
    town.carriers.filter(pk=route.carrier_id).update(name='@Van "é"\r\nNo: 1')
    only = f"?carrier={route.carrier_id}"

    sheet = dispatcher.get(f"{FILES}.csv{only}")
    gpx = ElementTree.fromstring(dispatcher.get(f"{FILES}.gpx{only}").content)

    row = rows_of(sheet)[0]
    assert (row["name"], row["carrier"]) == ("'=1+1 <b>&\x0b", '\'@Van "é"\r\nNo: 1')
    assert sheet["Content-Disposition"] == f'attachment; filename="town-{DATE}-v1-van-e-no-1.csv"'
    assert gpx.findtext("rte/rtept/name", None, GPX) == "=1+1 <b>&"


def test_a_station_that_lost_its_position_does_not_spoil_the_files(town, dispatcher, route):
    town.stations.filter(pk=route.stops.first().station_id).update(lat=None, lon=None)

    features = json.loads(dispatcher.get(f"{FILES}.geojson").content)["features"]

    assert None in [feature["geometry"] for feature in features]
    assert b"None" not in dispatcher.get(f"{FILES}.gpx").content
