from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


def fill_pages(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    """Trips are written in order and never changed, so their indexes need no room to spare."""
    if editor.connection.vendor == "postgresql":
        for index in ("stations_trip_pkey", "trip_by_start"):
            editor.execute(f"ALTER INDEX IF EXISTS {index} SET (fillfactor = 100)")


class Migration(migrations.Migration):
    dependencies = [("stations", "0012_packed_readings")]

    operations = [migrations.RunPython(fill_pages, migrations.RunPython.noop)]
