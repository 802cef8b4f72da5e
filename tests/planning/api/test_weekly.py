from tests.planning.api.client import client_with_token
from tests.planning.weeks import MONDAY, reported_town

REPORTS = "/api/v1/systems/town/weekly-reports/"


def test_any_date_of_a_week_gives_its_latest_report_and_earlier_versions_stay(db):
    town = reported_town()
    first, viewer = town.weekly_reports.get(), client_with_token(town, "viewer")
    town.weekly_reports.create(week=MONDAY, version=2, content=first.content | {"gaps": ["Late"]})

    latest = viewer.get(f"{REPORTS}2025-06-08/").json()
    earlier = viewer.get(viewer.get(REPORTS).json()["results"][1]["url"]).json()

    assert (latest["version"], latest["content"]["gaps"]) == (2, ["Late"])
    assert earlier["content"].items() <= first.content.items()
    assert earlier["content"]["tables"][0]["title"] == "Service"
    for address in ("2025-06-09/", f"{MONDAY}/?version={10**30}"):
        assert viewer.get(REPORTS + address).status_code == 404
