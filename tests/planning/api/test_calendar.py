from tests.factories import DATE
from tests.planned import plan_town

SYSTEM = "/api/v1/systems/town"


def test_a_date_set_to_a_day_off_is_planned_as_one_until_that_is_taken_back(town, plan, dispatcher):
    def set_to(kind):
        return dispatcher.post(f"{SYSTEM}/calendar/{DATE}/", {"kind_of_day": kind}, format="json")

    def expected():
        demand = dispatcher.get(f"{SYSTEM}/plans/{DATE}/").json()["demand"]
        return demand["kind_of_day"], demand["kind_from"], demand["trip_days"]

    assert expected() == ("working", "calendar", 7)
    entry = {"date": str(DATE), "kind_of_day": "off", "set_by_staff": True}
    assert set_to("off").json() == entry
    assert dispatcher.get(f"{SYSTEM}/calendar/").json()["results"] == [entry]
    assert town.plans.get().replan_due == "The date was set to a day off"
    plan_town(town)
    assert expected() == ("off", "staff", 7)

    assert set_to("holiday").status_code == 400
    assert set_to(None).json() == entry | {"kind_of_day": "working", "set_by_staff": False}
    assert dispatcher.get(f"{SYSTEM}/calendar/0001-01-01/").status_code in range(400, 500)
