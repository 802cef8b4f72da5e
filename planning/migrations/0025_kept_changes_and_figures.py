import datetime as dt
import io
from zoneinfo import ZoneInfo

import django.db.models.deletion
import numpy as np
from django.apps.registry import Apps
from django.db import migrations, models

COLUMNS = [f"changes {name}" for name in ("station", "start", "end", "bikes")]
# Changes so soon after the thinned days may have been counted from a reading that is gone.
MARGIN = dt.timedelta(hours=3)


def keep_summed_changes(apps: Apps, _editor: object) -> None:
    """The sums of thinned days hold the only copy of their changes of stock."""
    readings = apps.get_model("stations", "StatusReading")._base_manager
    for schedule in apps.get_model("planning", "Schedule").objects.all():
        if schedule.thinned_until is None:
            continue
        system, zone = schedule.system, ZoneInfo(schedule.system.timezone)
        thinned = system.day_sums.filter(date__lte=schedule.thinned_until.astimezone(zone).date())
        for day in thinned.filter(source="readings").iterator(1):
            since = dt.datetime.combine(day.date, dt.time(), zone)
            until = min(since + dt.timedelta(days=1), schedule.thinned_until + MARGIN)
            rows = readings.filter(station__system=system, at__gte=since, at__lt=until)
            # What imported readings show is worked out from them again.
            stations = set(rows.filter(batch=None).values_list("station", flat=True).distinct())
            stations -= set(rows.exclude(batch=None).values_list("station", flat=True).distinct())
            if stations:
                arrays = _sound_changes(bytes(day.arrays), list(stations), since, until)
                system.kept_changes.create(since=since, until=until, arrays=arrays)


def _sound_changes(
    packed: bytes, stations: list[int], since: dt.datetime, until: dt.datetime
) -> bytes:
    """A sum's arrays with only these changes, and none that ends before it starts."""
    with np.load(io.BytesIO(packed)) as stored:
        station, start, end, _ = table = np.array([stored[name].cumsum() for name in COLUMNS])
        arrays = {name: values[:0] for name, values in stored.items()}
    is_within = (end >= since.timestamp()) & (end < until.timestamp())
    table = table[:, np.isin(station, stations) & (start < end) & is_within]
    arrays |= zip(COLUMNS, np.diff(table, prepend=0), strict=True)
    stream = io.BytesIO()
    np.savez_compressed(stream, **arrays)
    return stream.getvalue()


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0024_states_from_reports"),
        ("stations", "0016_former_states"),
    ]

    operations = [
        migrations.CreateModel(
            name="FormerFigures",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                ("stations", models.JSONField(editable=False)),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="former_figures",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "former figures",
            },
        ),
        migrations.CreateModel(
            name="KeptChanges",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("since", models.DateTimeField(verbose_name="since")),
                ("until", models.DateTimeField(verbose_name="until")),
                ("arrays", models.BinaryField()),
                ("merges", models.JSONField(default=list, editable=False)),
                (
                    "system",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="kept_changes",
                        to="stations.system",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "kept changes",
            },
        ),
        migrations.RunPython(keep_summed_changes, migrations.RunPython.noop),
    ]
