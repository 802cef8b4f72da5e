"""Give docks to many stations at once, where no file or feed does."""

from django.db import transaction
from django.db.models import F, Max, Q, QuerySet
from django.db.models.functions import Coalesce

from .models import Station, StatusReading, System
from .ranges import MOST_DOCKS


def without_docks(system: System) -> QuerySet[Station]:
    lacking = Q(docks=None) | Q(docks=0)
    return system.stations.filter(lacking, kind=Station.Kind.PUBLIC, closed=False)


def largest_stocks(stations: QuerySet[Station]) -> dict[int, int]:
    """The most bikes plus free docks in any reading, of the stations that have had any."""
    readings = StatusReading.objects.filter(station__in=stations).values_list("station")
    seen = dict(readings.annotate(most=Max(F("bikes") + Coalesce("free_docks", 0))))
    stocks = {
        pk: max(seen.get(pk, 0), bikes or 0) for pk, bikes in stations.values_list("pk", "bikes")
    }
    return {pk: min(stock, MOST_DOCKS) for pk, stock in stocks.items() if stock}


@transaction.atomic
def set_docks(stations: QuerySet[Station], docks: int | None) -> int:
    """Give stations so many docks, or with None their largest stock. Returns how many changed."""
    stocks = largest_stocks(stations) if docks is None else {}
    changed = 0
    for station in stations:
        if count := docks or stocks.get(station.pk):
            station.docks = count
            station.bikes = station.bikes and min(station.bikes, count)
            station.save(update_fields=["docks", "bikes"])
            continue_dock_counts(station)
            changed += 1
    return changed


def continue_dock_counts(station: Station) -> None:
    """Add a dock count for today to a station that has dated ones, which overrule its docks."""
    if station.docks is not None and station.dock_counts.exists():
        today = station.system.service_date()
        station.dock_counts.update_or_create(since=today, defaults={"docks": station.docks})
