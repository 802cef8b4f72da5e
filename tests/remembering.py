"""Spares tests the building of rows that an earlier test has built in just the same way."""

from copy import deepcopy
from functools import cache, wraps

from django.apps import apps
from django.conf import settings
from django.db import connection
from django.db.models import Model
from django.forms import model_to_dict

from stations import clock
from stations.models import System
from stations.revisions import Part, revise

# The first two are long and never change, and a revision must never recur.
LEFT_ALONE = {"auth_permission", "django_content_type", "stations_revisionpart"}


def remembered(build):
    """Decorates a function that sets up rows, so that it runs once for each starting point.

    Called again with the same arguments, on the same rows and in the same minute of the clock, it
    puts back the rows that it wrote and the demand that it learned. So it is no use to a test that
    watches or patches what it calls. It always runs on PostgreSQL, and in a test that commits,
    where other threads and processes write too.
    """
    outcomes = {}

    @wraps(build)
    def build_or_restore(*arguments, **options):
        if connection.vendor != "sqlite" or not connection.in_atomic_block:
            return build(*arguments, **options)
        before = _tables()
        values = [model_to_dict(a) if isinstance(a, Model) else a for a in arguments]
        minute = clock.now().replace(second=0, microsecond=0)
        key = hash((repr((values, options)), minute, *before.values()))
        if key not in outcomes:
            used = _demand_files()
            result = build(*arguments, **options)
            changed = {name: rows for name, rows in _tables().items() if rows != before[name]}
            files = {
                name: (settings.DRRP_HOME / name).read_bytes() for name, _ in _demand_files() - used
            }
            outcomes[key] = changed, files, *deepcopy((arguments, result))
            return result
        changed, files, first_arguments, result = outcomes[key]
        _restore(changed, files)
        # The copy refers to this call's own system, as a result that was just built would.
        return deepcopy(result, dict(zip(map(id, first_arguments), arguments, strict=True)))

    return build_or_restore


@cache
def _columns():
    models = apps.get_models(include_auto_created=True)
    return {
        model._meta.db_table: [f'"{field.column}"' for field in model._meta.concrete_fields]
        for model in models
        if model._meta.db_table not in LEFT_ALONE
    }


def _tables():
    """Each table's rows as SQLite holds them: a plus sign keeps the driver from converting them."""
    connection.ensure_connection()
    read = connection.connection.execute
    return {
        table: tuple(read(f"SELECT +{', +'.join(columns)} FROM {table}"))
        for table, columns in _columns().items()
    }


def _demand_files():
    """The files of learned demand, each with the time of its last use."""
    home = settings.DRRP_HOME
    files = home.glob("cache/demand/*/*.npz")
    return {(file.relative_to(home), file.stat().st_mtime_ns) for file in files}


def _restore(tables, files):
    for name, content in files.items():
        (settings.DRRP_HOME / name).parent.mkdir(parents=True, exist_ok=True)
        (settings.DRRP_HOME / name).write_bytes(content)
    for table, rows in tables.items():
        columns = _columns()[table]
        places = ", ".join("?" * len(columns))
        connection.connection.execute(f"DELETE FROM {table}")
        insert = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({places})"
        connection.connection.executemany(insert, rows)
    for system in System.objects.all():  # or caches would hold what an earlier test made of it
        revise(system.pk, *Part, *system.carriers.values_list("pk", flat=True))
