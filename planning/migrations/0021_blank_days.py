"""Has the days measured again that release 0.2.0 left blank because their readings were packed."""

import datetime as dt
from zoneinfo import ZoneInfo

from django.apps.registry import Apps
from django.db import migrations


def forget_blank_days(apps: Apps, _editor: object) -> None:
    readings = apps.get_model("stations", "StatusReading")._base_manager
    for system in apps.get_model("stations", "System").objects.all():
        polled = readings.filter(station__in=system.stations.values("pk"), batch=None)
        for day in system.measured_days.filter(stations=None, breaches=None):
            start = dt.datetime.combine(day.date, dt.time(), ZoneInfo(system.timezone))
            if polled.filter(at__gte=start, at__lt=start + dt.timedelta(days=1)).exists():
                day.delete()
    apps.get_model("planning", "Schedule").objects.update(packed_until=None)


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0020_one_index_of_keys"),
        ("stations", "0014_unpack_readings"),
    ]

    operations = [
        migrations.RunPython(forget_blank_days, migrations.RunPython.noop),
    ]
