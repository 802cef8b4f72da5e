import pytest

from ingest.errors import ImportRefused
from tests.ingest.helpers import reader_of

AT, LATER = "2024-05-13 08:00", "2024-05-13 08:20"
RIDE = f"{AT},{LATER},11,12"
RIDES = [f"2024-05-13 07:{n},{LATER},{n},12,{n}" for n in range(10, 30)]


@pytest.mark.parametrize(
    ("kind", "header", "rows"),
    [
        ("status", "time,station_id,bikes", [f"{AT},11,-1", f"{AT},12,4"]),
        ("status", "time,station_id,bikes,change", [f"{AT},11,5,-2", f"{AT},12,4,3"]),
        ("status", "time,station_id,bikes,pickups,dropoffs", [f"{AT},11,5,2,0"]),
        ("status", "time,station_id,bikes_available,in,out", [f"{AT},11,5,2,0"]),
        (
            "status",
            "time,station_id,bikes,free_docks,event",
            [f"{AT},11,5,5,removed", f"{LATER},11,6,4,added"],
        ),
        (
            "status",
            "time,station_id,bikes,event",
            [f"{AT},11,{each}" for each in ("5,pickup", "4,pickup", "5,dropoff", "6,dropoff")],
        ),
        ("status", "time,station_id,bikes,before,after", [f"{AT},11,5,4,6"]),
        ("trips", "trip_id,start_time,end_time,from,to,bikes", [f"A,{RIDE},4"]),
        ("carriers", "truck,start,end,station,collected", ["Van,06:00,08:00,11,3"]),
        ("status", "time,station_id,bikes,operator", [f"{AT},11,5,Acme"]),
        ("trips", "start_time,end_time,from,to,vehicle,bike_id", [f"{RIDE},V1,7"]),
        ("trips", "start_time,end_time,from,to,bikes", [f"{RIDE},1", f"{RIDE},1", f"{RIDE},2"]),
        ("trips", "start_time,end_time,from,to,bikes,user_type", [f"{RIDE},2,Casual"]),
        ("trips", "start_time,end_time,from,to,count", [f"{RIDE},3"]),
        ("trips", "start_time,end_time,pickup,dropoff,bike_id", [f"{RIDE},7"]),
        (
            "trips",
            "start_time,end_time,from,to,trip_id,duration,bike_id,truck",
            [f"{RIDE},A,1200,7,", f"{RIDE},B,1200,8,Van"],
        ),
        ("trips", "start_time,end_time,from,to,amount", [f"{RIDE},4"]),
        ("trips", "start_time,end_time,from,to,bike_id,van_id", [f"{r},0" for r in RIDES]),
        ("trips", "start_time,end_time,from,to,rebalanced", [f"{RIDE},0", f"{RIDE},1"]),
        ("trips", "start_time,end_time,from,to,bike_id,equipo", [f"{r},App" for r in RIDES]),
        (
            "trips",
            "start_time,end_time,start_station_id,end_station_id,bike_id,user_type,truck_id",
            [f"{RIDE},7,Rebalancing,T1", *(f"{ride},Member,NULL" for ride in RIDES)],
        ),
        ("status", "time,station_id,bikes", [f"{AT},11,-99", f"{AT},12,4"]),
        ("status", "time,station_id,bikes,operator", [f"{AT},11,-1,Acme", f"{AT},12,4,Acme"]),
        (
            "status",
            "time,station_id,bikes,free_docks,operator,in,out",
            [f"{AT},{station},5,4,Acme,2,0" for station in range(11, 16)],
        ),
        ("roads", "from,to,truck,minutes", ["11,12,Van,5"]),
        ("carriers", "truck,station,capacity,load,unload", ["Van,11,20,30,30"]),
        (
            "carriers",
            "truck,date,start,end,start_station,end_station,bikes",
            ["Van,2024-05-13,06:00,14:00,11,12,20"],
        ),
        ("stations", "station_id,lat,lon,updated,pickups,dropoffs", [f"11,48,-1,{AT},5,7"]),
        ("upkeep counts", "time,station_id,broken,collected", [f"{AT},11,3,2"]),
        (
            "upkeep counts",
            "time,station_id,bike_id,state,technician,action",
            [f"{AT},11,7,broken,Ann,collected", f"{AT},12,8,broken,Ann,deployed"],
        ),
    ],
)
def test_a_table_of_another_kind_is_no_log(kind, header, rows):
    assert reader_of("\n".join([header, *rows])).layout.kind == kind


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,station_id,pickups,dropoffs", "2024-05-13 {n:02}:00:00,11,3,0"),
        ("time,station_id,pickups,dropoffs", "2024-05-13 08:{n:02},11,3,2"),
        ("time,station_id,bike_id,event", "2024-05-13 08:{n:02},{n},B{n},pickup"),
        ("time,from,to,bikes", "2024-05-13 {n:02}:00,11,12,3"),
    ],
)
def test_what_may_be_riders_is_a_log_only_with_a_truck(header, row):
    rows = [row.format(n=n + 2) for n in range(20)]
    with pytest.raises(ImportRefused, match="may count riders' rentals"):
        reader_of("\n".join([header, *rows]))

    with_truck = "\n".join([f"{header},truck", *(f"{row},A" for row in rows)])
    assert reader_of(with_truck).layout.kind == "crews' moves"
