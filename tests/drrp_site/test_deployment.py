import re
import secrets
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
import yaml
from django.core.management import get_commands, load_command_class
from django.db import connection

from planning.jobs.processes import python_command
from stations.models import System
from tests.workers import environment

ROOT = Path(__file__).parents[2]


def drrp(*arguments, **variables):
    command = python_command("drrp_site", *arguments)
    return subprocess.run(command, env=environment(**variables), capture_output=True, text=True)


def test_the_deployment_check_is_clean_with_production_settings():
    check = drrp(
        *("check", "--deploy", "--fail-level", "DEBUG"),
        DRRP_URL="https://drrp.example.com",
        DRRP_SECRET_KEY=secrets.token_urlsafe(50),
    )

    assert (check.returncode, check.stderr) == (0, "")
    assert "no issues (0 silenced)" in check.stdout


@pytest.mark.parametrize(
    "name", ["DRRP_PLAN_WORKERS", "DRRP_API_RATE", "DRRP_URL", "DRRP_EMAIL_URL"]
)
def test_a_bad_setting_is_named(name):
    worker = drrp("worker", **{name: "none"})

    assert worker.returncode
    assert f"The settings are wrong: {name} " in worker.stderr
    assert "Traceback" not in worker.stderr


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(
    "command",
    [
        "help",
        "list_imports --system town",
        "configure --system town opens=06:00",
        "create_token --system town --role viewer --name Wallboard",
        "health",
    ],
)
def test_a_command_that_plans_nothing_loads_no_heavy_library(command):
    System.objects.create(slug="town", name="Town", timezone="UTC")
    heavy = {"numpy", "pandas", "pyarrow", "scipy", "sklearn", "numba", "authlib", "requests"}
    heavy |= {"prometheus_client", "rest_framework.views", "stations.admin.base"}
    if connection.vendor == "sqlite":
        heavy.add("psycopg")

    result = drrp(*command.split(), PYTHONVERBOSE=1)

    loaded = set(re.findall(r"^import '([\w.]+)'", result.stderr, re.MULTILINE))
    assert result.returncode == (command == "health")  # which finds no worker
    assert "stations.models" in loaded
    assert not loaded & heavy


def contents(database):
    """Each table's columns, constraints and indexes, and the rows that migrating adds."""
    found = {}
    with database.cursor() as cursor:
        for table in database.introspection.table_names(cursor):
            columns = database.introspection.get_table_description(cursor, table)
            rules = database.introspection.get_constraints(cursor, table).items()
            # Django numbers the constraints that have no name.
            named = [(re.sub(r"^(fk_|__).*", "", name), str(rule)) for name, rule in rules]
            found[table] = sorted(columns), sorted(named)
        for rows in ("app, name FROM django_migrations", "codename FROM auth_permission"):
            found[rows] = sorted(cursor.execute(f"SELECT {rows}").fetchall())
    return found


@pytest.mark.skipif(connection.vendor != "sqlite", reason="only SQLite is set up unasked")
def test_a_new_database_is_what_the_migrations_make(db, tmp_path):
    assert "There is no system" in drrp("list_imports", "--system=a", DRRP_HOME=tmp_path).stderr

    with closing(connection.copy()) as new:
        new.settings_dict["NAME"] = tmp_path / "drrp.sqlite3"
        assert contents(new) == contents(connection)


@pytest.mark.parametrize("service", ["migrate", "web", "worker", "scheduler"])
def test_compose_runs_commands_that_exist(service):
    name, *arguments = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"][service][
        "command"
    ]
    parser = load_command_class(get_commands()[name], name).create_parser("drrp", name)

    assert name == service
    assert parser.parse_known_args(arguments)[1] == []


@pytest.mark.parametrize("service", ["migrate", "web", "worker", "scheduler"])
def test_compose_passes_on_every_setting_but_its_own(service):
    container = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"][service]

    assert container["env_file"] == ".env"
    assert set(container["environment"]) == {"DATABASE_URL", "PGPASSWORD", "DRRP_HOME"}
