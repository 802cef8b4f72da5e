"""Nothing that a release offered is removed, changes type or becomes required."""

import copy
import json

import pytest

from tests.releases.recorded import RELEASES, every_release

from . import surface
from .names import PYTHON_NAMES
from .surface import breaking_changes

REPORTS = "POST /api/v1/systems/{slug}/carriers/{carrier_id}/reports/"


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


@every_release
def test_the_api_is_kept(release):
    released, current = recorded(release, "openapi"), surface.openapi_schema()
    assert list(breaking_changes(surface.api(released), surface.api(current))) == []


@every_release
@pytest.mark.parametrize("name", surface.SURFACES)
def test_it_is_kept(release, name):
    assert list(breaking_changes(recorded(release, name), surface.SURFACES[name]())) == []


def test_every_guarded_name_exists():
    assert set(PYTHON_NAMES) <= surface.python_names().keys()


@pytest.mark.parametrize(
    ("component", "change", "found"),
    [
        ("ReportRequest", lambda it: it["properties"].pop("load"), "load was removed"),
        ("ReportRequest", lambda it: it["required"].append("at"), "at became required"),
        ("ReportRequest", lambda it: it["properties"]["kind"]["enum"].pop(), "its choices"),
        ("Report", lambda it: it["properties"]["id"].update(type="integer"), "its type"),
        ("Report", lambda it: it["required"].remove("id"), "its presence"),
        ("ReportRequest", lambda it: it["properties"].update(tyres={"type": "integer"}), None),
        ("ReportRequest", lambda it: it["properties"]["kind"]["enum"].append("lunch"), None),
        ("ReportRequest", lambda it: it["required"].remove("id"), None),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(component, change, found):
    released = recorded(RELEASES[0], "openapi")
    changed = copy.deepcopy(released)
    change(changed["components"]["schemas"][component])

    changes = breaking_changes(surface.api(released), surface.api(changed))

    of_reports = [each for each in changes if each.startswith(REPORTS)]
    assert (found in of_reports[0]) if found else not of_reports
