"""Turn packed and dropped stops into rows again."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from django.db import migrations, models

from stations.migrations._packs import columns_of

ROUTES_AT_ONCE = 200


def unpack_stops(apps: Any, schema_editor: Any) -> None:
    Route, Stop = apps.get_model("planning", "Route"), apps.get_model("planning", "Stop")
    DroppedStop = apps.get_model("planning", "DroppedStop")
    stations = set(apps.get_model("stations", "Station").objects.values_list("pk", flat=True))
    times = [f.attname for f in Stop._meta.fields if isinstance(f, models.DateTimeField)]

    def stops_in(route: int, packed: Any) -> Iterator[dict[str, Any]]:
        """A stop whose station has been deleted could not be read from its pack either."""
        columns = columns_of(packed)
        for name in (name for name in times if name in columns):
            columns[name] = [
                None if second is None else dt.datetime.fromtimestamp(second, dt.UTC)
                for second in columns[name]
            ]
        for values in zip(*columns.values(), strict=True):
            fields = dict(zip(columns, values, strict=True)) | {"route_id": route}
            if fields["station_id"] in stations:
                yield fields

    packed = Route.objects.exclude(packed_stops=None, dropped_stops=None).order_by("pk")
    pks = list(packed.values_list("pk", flat=True))
    for start in range(0, len(pks), ROUTES_AT_ONCE):
        some = Route.objects.filter(pk__in=pks[start : start + ROUTES_AT_ONCE]).order_by("pk")
        stops, dropped = [], []
        for route, its_stops, its_dropped in some.values_list(
            "pk", "packed_stops", "dropped_stops"
        ):
            stops += [Stop(**fields) for fields in stops_in(route, its_stops)]
            dropped += [DroppedStop(**f | {"id": None}) for f in stops_in(route, its_dropped)]
        # Each gets its id back, unless SQLite has given that to another row since.
        taken = set(Stop.objects.in_bulk([stop.pk for stop in stops]))
        Stop.objects.bulk_create([stop for stop in stops if stop.pk not in taken], 500)
        for stop in (stop for stop in stops if stop.pk in taken):
            stop.pk = None
            stop.save()
        DroppedStop.objects.bulk_create(dropped, 500)
        some.update(packed_stops=None, dropped_stops=None)


class Migration(migrations.Migration):
    dependencies = [("planning", "0022_truck_states")]

    operations = [migrations.RunPython(unpack_stops, migrations.RunPython.noop)]
