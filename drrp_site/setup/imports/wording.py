"""The importer's terms, in the words that the pages use."""

import re

from django.utils.translation import gettext_lazy as _

KINDS = {
    "trips": _("Trips"),
    "stations": _("Stations"),
    "dock counts": _("Dock counts"),
    "status": _("Station status"),
    "vehicle types": _("Vehicle types"),
    "upkeep counts": _("Broken bikes and batteries"),
    "carriers": _("Trucks and shifts"),
    "roads": _("Road matrix"),
    "contract rules": _("Contract rules"),
}
COUNTS = {
    "trips_added": _("New trips"),
    "half_trips_added": _("New rides with one station"),
    "trips_duplicate": _("Trips already stored"),
    "stations_added": _("New stations"),
    "stations_updated": _("Stations updated"),
    "dock_counts_added": _("New dock counts"),
    "readings_added": _("New status readings"),
    "readings_duplicate": _("Readings already stored"),
    "carriers_added": _("New trucks"),
    "carriers_updated": _("Trucks updated"),
    "shifts_added": _("New shifts"),
    "roads_added": _("New roads"),
    "vehicle_types_added": _("New vehicle types"),
    "upkeep_counts_added": _("Counts of broken bikes and batteries"),
    "rules_added": _("New rules of the contract"),
    "rows_skipped": _("Rows skipped"),
}
FIELDS = {
    "started_at": _("Start time"),
    "ended_at": _("End time"),
    "start_date": _("Start date"),
    "end_date": _("End date"),
    "start_station_id": _("Start station's id"),
    "start_station_name": _("Start station's name"),
    "start_lat": _("Start latitude"),
    "start_lon": _("Start longitude"),
    "end_station_id": _("End station's id"),
    "end_station_name": _("End station's name"),
    "end_lat": _("End latitude"),
    "end_lon": _("End longitude"),
    "trip_id": _("Trip's id"),
    "duration": _("Duration"),
    "duration_ms": _("Duration in milliseconds"),
    "duration_seconds": _("Duration in seconds"),
    "duration_minutes": _("Duration in minutes"),
    "duration_hours": _("Duration in hours"),
    "distance": _("Distance"),
    "distance_km": _("Distance in kilometres"),
    "distance_m": _("Distance in metres"),
    "distance_miles": _("Distance in miles"),
    "station_id": _("Station's id"),
    "name": _("Name"),
    "lat": _("Latitude"),
    "lon": _("Longitude"),
    "position": _("Latitude and longitude"),
    "capacity": _("Capacity"),
    "bikes": _("Bikes"),
    "free_docks": _("Free docks"),
    "classic_bikes": _("Bikes without a motor"),
    "bike_type": _("Type of bike"),
    "ebikes": _("E-bikes"),
    "e_docks": _("Docks for e-bikes"),
    "free_e_docks": _("Free docks for e-bikes"),
    "usable_docks": _("Docks in service"),
    "disabled_bikes": _("Disabled bikes"),
    "disabled_docks": _("Disabled docks"),
    "is_open": _("State"),
    "is_closed": _("Is closed"),
    "kind": _("Kind of station"),
    "group": _("Group"),
    "date": _("Date"),
    "time": _("Time"),
    "is_renting": _("Is renting"),
    "is_returning": _("Takes returns"),
    "broken": _("Broken bikes"),
    "flat": _("Flat batteries"),
    "low": _("Low batteries"),
    "charge": _("One bike's charge (%)"),
    "is_installed": _("Is installed"),
    "start_load": _("Bikes on board at the start"),
    "shift": _("Shift's hours"),
    "shift_start": _("Shift starts"),
    "shift_end": _("Shift ends"),
    "breaks": _("Breaks' hours"),
    "break_start": _("Break starts"),
    "break_end": _("Break ends"),
    "break_minutes": _("Break's minutes"),
    "shift_hours": _("Shift's length"),
    "days_off": _("Days off"),
    "batteries": _("Batteries it holds"),
    "active": _("In service"),
    "weekdays": _("Days of the week"),
    "rule": _("Kind of rule"),
    "radius_m": _("Cluster's radius in metres"),
    "min_neighbours": _("Cluster's fewest neighbours"),
    "from": _("From"),
    "until": _("Until"),
    "hours": _("Hours"),
    "allowed_minutes": _("Minutes allowed"),
    "cost_per_hour": _("Fine for an hour"),
}


def field_label(name: str) -> str:
    """A field's further columns, such as `name_2`, share its label."""
    return str(FIELDS.get(re.sub(r"_\d+$", "", name), name.replace("_", " ").capitalize()))


def beside_a_form(refusal: str) -> str:
    """Without the advice for the command line, which the form replaces, and with fields' labels."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", refusal)
    kept = " ".join(each for each in sentences if not re.search(" --[a-z]|^Its columns", each))
    return re.sub(
        r"(?<= )[a-z]+(_[a-z]+)+(?=[ ,]|\.( |$))",
        lambda name: f"“{FIELDS[name[0]]}”" if name[0] in FIELDS else name[0],
        kept or refusal,
    )
