from collections.abc import Callable

import django.core.validators
import django.db.models.deletion
from django.apps.registry import Apps
from django.db import migrations, models

LABELS = {"Latitude": "lat", "Longitude": "lon", "Docks": "docks", "Closed": "closed"}
TYPES: dict[str, Callable[[str], object]] = {
    "lat": float,
    "lon": float,
    "docks": int,
    "closed": lambda text: text == "yes",
}


def recall_former_states(apps: Apps, _editor: object) -> None:
    """Reads from the audit log how stations stood before the changes that it still holds."""
    former_state = apps.get_model("stations", "FormerState")
    for system in apps.get_model("stations", "System").objects.all():
        stations = {row["code"]: row for row in system.stations.values("id", "code", *TYPES)}
        log = system.audit_entries.filter(kind="station", action="changed").order_by("-pk")
        states = []
        for entry in log.exclude(name__startswith="Dock count of ").iterator():
            code = entry.name.removesuffix(")").rpartition(" (")[2]
            station = stations.get(entry.name) or stations.get(code)
            before = {LABELS[label]: old for label, old, _ in entry.changes if label in LABELS}
            # Filling in what a station lacked holds for the past too.
            if station and before and all(before.values()):
                station |= {name: TYPES[name](text) for name, text in before.items()}
                if station["lat"] is not None and station["docks"]:
                    values = {name: station[name] for name in TYPES}
                    states.append(former_state(station_id=station["id"], until=entry.at, **values))
        former_state.objects.bulk_create(reversed(states), batch_size=500)


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0015_revisions_and_printouts"),
    ]

    operations = [
        migrations.CreateModel(
            name="FormerState",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("until", models.DateTimeField(verbose_name="until")),
                (
                    "lat",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(-90),
                            django.core.validators.MaxValueValidator(90),
                        ],
                        verbose_name="latitude",
                    ),
                ),
                (
                    "lon",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(-180),
                            django.core.validators.MaxValueValidator(180),
                        ],
                        verbose_name="longitude",
                    ),
                ),
                (
                    "docks",
                    models.PositiveIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(999),
                        ],
                        verbose_name="docks",
                    ),
                ),
                ("closed", models.BooleanField(default=False, verbose_name="closed")),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="former_states",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "ordering": ["until", "pk"],
            },
        ),
        migrations.RunPython(recall_former_states, migrations.RunPython.noop),
    ]
