"""Record this checkout as a release, for the guards to hold later ones to.

    python -m tests.releases.record 0.3.0
    python -m tests.postgres python -m tests.releases.record 0.3.0

Each writes its database's fixtures. `DATABASE_URL`, if set, must name an empty database.
"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import django

# Tables that an installation at rest leaves empty.
UNUSED = {
    *("auth.Group", "axes.AccessAttemptExpiration", "axes.AccessFailureLog"),
    *("django_q.Task", "django_q.Success", "django_q.Failure", "django_q.Schedule"),
    *("planning.Process", "stations.HiddenBatch"),
}


def record_surface(folder):
    from . import surface

    (folder / "openapi.json").write_text(json.dumps(surface.openapi_schema(), default=str) + "\n")
    for name, describe in surface.SURFACES.items():
        lines = [f"{json.dumps(item)}: {json.dumps(facts)}" for item, facts in describe().items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_data(folder, home):
    from django.apps import apps

    from .installation import contents, drrp, fill

    drrp("migrate")
    facts = fill(home)
    facts["contents"] = contents(facts["token"])
    rows = {model._meta.label: model._base_manager.count() for model in apps.get_models()}
    if empty := {label for label, count in rows.items() if not count} - UNUSED:
        sys.exit(f"The fixture has no {', '.join(sorted(empty))}. Add some in installation.py.")
    folder.mkdir()
    (folder / "facts.json.gz").write_bytes(
        gzip.compress(json.dumps(facts | {"rows": rows}).encode())
    )
    (folder / "database.sql.gz").write_bytes(gzip.compress(_as_sql().encode()))
    drrp("backup", folder / "backup.zip")


def _as_sql():
    """The database as its own tool dumps it, without the migrations or `drrp backup`."""
    from django.db import connection

    if connection.vendor == "sqlite":
        return "\n".join(connection.connection.iterdump())
    options = ["--rows-per-insert=500", "--no-owner", "--no-privileges", os.environ["DATABASE_URL"]]
    lines = subprocess.check_output(["pg_dump", *options], text=True).splitlines()
    for_the_session = ("\\restrict", "\\unrestrict", "SET ", "SELECT pg_catalog.set_config")
    return "\n".join(line for line in lines if not line.startswith(for_the_session))


def main(version):
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(DJANGO_SETTINGS_MODULE="drrp_site.settings", DRRP_HOME=home)
        os.environ.update(DRRP_ALLOWED_HOSTS="testserver", DRRP_URL="", DRRP_SECRET_KEY="")
        Path(home, "secret_key").write_text("the key of a test fixture, which guards nothing")
        django.setup()
        from django.db import connection

        folder = Path(__file__).parent / version
        folder.mkdir(exist_ok=True)
        record_surface(folder)
        record_data(folder / connection.vendor, Path(home))


if __name__ == "__main__":
    main(*sys.argv[1:])
