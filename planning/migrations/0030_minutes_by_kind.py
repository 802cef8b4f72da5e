"""Adds the minutes by kind of bike to results, and marks the measured days that can get them."""

from django.apps.registry import Apps
from django.db import migrations, models
from django.db.models import F

BY_KIND = ("minutes_kinds_seen", "minutes_no_electric", "minutes_no_classic")


def mark_days(apps: Apps, _editor: object) -> None:
    readings = apps.get_model("stations", "StatusReading")._base_manager
    for system in apps.get_model("stations", "System").objects.all():
        own = readings.filter(station__in=system.stations.values("pk"))
        if own.filter(ebikes__gt=0).exists() and own.filter(ebikes__lt=F("bikes")).exists():
            system.measured_days.filter(minutes_seen__gt=0).update(awaits_kinds=True)


def widen_former_figures(apps: Apps, _editor: object) -> None:
    rows = apps.get_model("planning", "FormerFigures").objects
    for pk in list(rows.values_list("pk", flat=True)):
        stations = [row + [0] * len(BY_KIND) for row in rows.get(pk=pk).stations]
        rows.filter(pk=pk).update(stations=stations)


def narrow_former_figures(apps: Apps, _editor: object) -> None:
    rows = apps.get_model("planning", "FormerFigures").objects
    for pk in list(rows.values_list("pk", flat=True)):
        rows.filter(pk=pk).update(stations=[r[: -len(BY_KIND)] for r in rows.get(pk=pk).stations])


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0029_kinds_and_charging"),
        ("stations", "0019_kinds_and_charging"),
    ]

    operations = [
        *(
            migrations.AddField(model_name=model, name=name, field=models.FloatField(default=0))
            for model in ("stationday", "systemday")
            for name in BY_KIND
        ),
        migrations.AddField(
            model_name="systemday", name="awaits_kinds", field=models.BooleanField(default=False)
        ),
        migrations.RunPython(mark_days, migrations.RunPython.noop),
        migrations.RunPython(widen_former_figures, narrow_former_figures),
    ]
