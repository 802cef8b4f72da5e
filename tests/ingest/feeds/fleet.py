"""GBFS files about vehicles."""

import json

from tests.ingest.feed_server import index

CLASSIC = {"vehicle_type_id": "plain", "form_factor": "bicycle", "propulsion_type": "human"}
EBIKE = {
    "vehicle_type_id": "volt",
    "form_factor": "bicycle",
    "propulsion_type": "electric_assist",
    "max_range_meters": 50_000,
}
SCOOTER = {
    "vehicle_type_id": "kick",
    "form_factor": "scooter_standing",
    "propulsion_type": "electric",
}
TYPES = [CLASSIC, EBIKE, SCOOTER]


def document(**data):
    return json.dumps({"last_updated": 1715580000, "ttl": 0, "data": data})


def by_type(**counts):
    return [{"vehicle_type_id": code, "count": count} for code, count in counts.items()]


def vehicle(station, disabled=False, kind="volt", **charge):
    return {"station_id": station, "vehicle_type_id": kind, "is_disabled": disabled} | charge


def pages(vehicles, types=TYPES):
    """For a feed's server, beside its list and its status."""
    return {
        "/gbfs.json": index(vehicle_types="/types", free_bike_status="/vehicles"),
        "/types": document(vehicle_types=types),
        "/vehicles": document(bikes=vehicles),
    }
