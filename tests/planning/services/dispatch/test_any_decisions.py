"""Random edits, orders, reports and new plans, checked against a dispatcher's own notes.

The checks read only what staff see: the plan document and the board.
"""

import datetime as dt
import html
import os
import random
from contextlib import suppress
from itertools import pairwise

import pytest

from planning.engine.model.budget import Budget
from planning.engine.support.errors import PlanningError
from planning.models import Closure, Goal
from planning.services.dispatch import edits, orders
from planning.services.documents import plan_document
from planning.services.nightly import plan_day
from planning.services.replanning import approve, replan
from planning.services.reports import record_report
from stations import clock
from tests.factories import DATE, make_member, make_station, make_town
from tests.planning.days import at
from tests.visitor import Visitor

SEEDS = range(4 * int(os.environ.get("DRRP_TEST_EFFORT", "1")))
STEPS = 22
CAPACITY = 10
AREAS = (
    [[41.99, -71.005], [42.02, -71.005], [42.02, -70.996], [41.99, -70.996]],  # the homes
    [[41.99, -70.996], [42.007, -70.996], [42.007, -70.98], [41.99, -70.98]],  # offices, the depot
)
moment = dt.datetime.fromisoformat


def minutes(number):
    return dt.timedelta(minutes=number)


class Desk:
    """A dispatcher who does things at random, and notes what should follow from them."""

    def __init__(self, seed):
        self.dice = random.Random(seed)
        self.system = make_town(pairs=3, closes=dt.time(12))
        make_station(self.system, "D", "Depot", 1, 1, kind="depot")
        self.system.stations.filter(code__in=["H1", "W1", "W2"]).update(group="South")
        self.visitor = Visitor(make_member(self.system, "dispatcher"), self.system)
        self.trucks = {truck.pk: truck for truck in self.system.carriers.all()}
        self.stations = {station.code: station for station in self.system.stations.all()}
        self.now = at("06:00") if seed % 2 else at("15:00", DATE - dt.timedelta(1))
        self.pins, self.out, self.kept_south, self.standing = {}, set(), set(), []
        self.loads = dict.fromkeys(self.trucks, 0)

    @property
    def plan(self):
        return self.system.plans.in_force(DATE).get()

    def open_stops(self):
        routes = plan_document(self.plan)["routes"]
        return [(r["carrier_id"], s) for r in routes for s in r["stops"] if s["state"] == "planned"]

    def any_key(self, truck=None):
        keys = [stop["id"] for pk, stop in self.open_stops() if truck in (None, pk)]
        return self.dice.choice(keys or [None])

    def any_of(self, things):
        return self.dice.choice(list(things) or [None])

    def later(self):
        return max(self.now, at("05:00")) + minutes(self.dice.randrange(180))

    def pin(self):
        key = self.any_key()
        edits.pin_stop(self.plan, key, None)
        self.pins[key] = next(pk for pk, stop in self.open_stops() if stop["id"] == key)

    def unpin(self):
        edits.unpin_stop(self.plan, key := self.any_of(self.pins), None)
        del self.pins[key]

    def add(self):
        pk, station = self.any_of(self.trucks), self.any_of(self.stations.values())
        work = {self.any_of(["pickup", "dropoff"]): self.dice.randint(1, 5)}
        after = self.any_key(pk)
        edits.add_stop(self.plan, self.trucks[pk], station, after_key=after, user=None, **work)
        [key] = [s["id"] for _, s in self.open_stops() if s["pinned"] and s["id"] not in self.pins]
        self.pins[key] = pk

    def move(self):
        key, pk = self.any_of([self.any_key(), *self.pins]), self.any_of(self.trucks)
        edits.move_stop(self.plan, key, self.trucks[pk], after_key=self.any_key(pk), user=None)
        self.pins[key] = pk

    def remove(self):
        edits.remove_stop(self.plan, key := self.any_key(), None)
        self.pins.pop(key, None)

    def take_out_or_put_back(self):
        pk = self.any_of(self.out or self.trucks)
        (edits.put_back if pk in self.out else edits.take_out)(self.plan, self.trucks[pk], None)
        self.out ^= {pk}

    def close(self):
        pinned = [self.stations[s["station"]] for _, s in self.open_stops() if s["pinned"]]
        station = {"station": self.any_of(pinned or self.stations.values())}
        place = self.any_of([station, station, {"area": self.any_of(AREAS)}])
        starts = self.any_of([self.now, self.later()])
        ends = max(starts, self.later()) + minutes(45)
        to = self.any_of(["trucks", "trucks", "riders"])
        closure = Closure(system=self.system, starts_at=starts, ends_at=ends, to=to, **place)
        self.standing.append(orders.give(closure, None))

    def set_goal(self):
        times = {"starts_at": (starts := self.later()), "ends_at": starts + minutes(30)}
        goal = Goal(system=self.system, station=self.stations["H2"], least=8, **times)
        self.standing.append(orders.give(goal, None))

    def lift(self):
        if self.standing:
            orders.lift(self.standing.pop(self.dice.randrange(len(self.standing))))

    def set_or_clear_district(self):
        pk = self.any_of(self.trucks)
        orders.keep_to_district(
            self.trucks[pk], None, group="" if pk in self.kept_south else "South"
        )
        self.kept_south ^= {pk}

    def change_shift(self):
        ends = dt.time(self.any_of([8, 9, 12, 12]))
        orders.change_shift(self.any_of(self.trucks.values()), DATE, dt.time(5), ends, None)

    def replan(self):
        method = self.any_of(["search", "greedy"])
        replan(self.system, method, Budget(iterations=60), date=DATE)

    def plan_again(self):
        method, waits = self.any_of(["search", "greedy"]), self.dice.random() < 0.3
        plan, _ = plan_day(self.system, DATE, method, Budget(iterations=60), publish_now=not waits)
        if waits:
            self.close()
            if waiting := self.system.plans.filter(pk=plan.pk, state="waiting").first():
                approve(waiting)

    def drive(self):
        """The first stop of all is made, perhaps with fewer bikes than it asks for."""
        if self.now < at("05:00") or not self.open_stops():
            return
        pk, stop = min(self.open_stops(), key=lambda found: found[1]["arrival"])
        self.now = max(self.now, moment(stop["departure"]))
        bikes = max(stop["pickup"] + stop["dropoff"] - self.any_of([0, 0, 2]), 0)
        with clock.set_to(self.now):
            said = {"client_id": stop["id"], "stop_key": stop["id"], "bikes": bikes}
            record_report(self.trucks[pk], kind="done", at=self.now, **said)
        self.loads[pk] += bikes if stop["pickup"] else -bikes
        self.pins.pop(stop["id"], None)

    def bans_at(self, code):
        bans = (order for order in self.standing if getattr(order, "to", "") == "trucks")
        area = {0: {"H1", "H2", "H3"}, 1: {"W1", "W2", "D"}}
        return [
            ban
            for ban in bans
            if (code == ban.station.code if ban.station else code in area[AREAS.index(ban.area)])
        ]

    def check_route(self, route):
        pk, load = route["carrier_id"], self.loads[route["carrier_id"]]
        stops = [stop for stop in route["stops"] if stop["state"] == "planned"]
        assert route["out_of_service"] == (pk in self.out)
        assert not (stops and pk in self.out)
        assert all(one["departure"] <= other["arrival"] for one, other in pairwise(stops))
        for stop in stops:
            load += stop["pickup"] - stop["dropoff"]
            assert 0 <= load == stop["load_after"] <= CAPACITY
            assert stop["pinned"] == (self.pins.get(stop["id"]) == pk)
            arrives, leaves = moment(stop["arrival"]), moment(stop["departure"])
            bans = self.bans_at(stop["station"])
            assert not [ban for ban in bans if ban.starts_at < leaves and arrives < ban.ends_at]
            if pk in self.kept_south and not stop["pinned"]:
                assert stop["station"] in ("H1", "W1", "W2", "D")

    def check(self):
        document = plan_document(self.plan)
        for route in document["routes"]:
            self.check_route(route)
        missing = self.pins.keys() - {stop["id"] for _, stop in self.open_stops()}
        suspended = {pin["id"]: pin for pin in document["suspended_pins"]}
        assert missing == suspended.keys()
        board = self.board() if suspended else ""
        for key, pin in suspended.items():
            assert f"{pin['description']}: {pin['obstacle']}." in board
            self.check_obstacle(key, pin)

    def check_obstacle(self, key, pin):
        assert ("out of service" in pin["obstacle"]) == (self.pins[key] in self.out)
        told = self.system.stations.get(name=pin["description"].rpartition(" at ")[2])
        if "no trucks" in pin["obstacle"]:
            assert self.bans_at(told.code)
        elif self.pins[key] not in self.out:
            assert "shift" in pin["obstacle"]
            shifts = self.trucks[self.pins[key]].shifts.filter(date=DATE, ends__lt="12:00")
            assert shifts.exists() or self.now > at("10:00") or " 11:" in pin["description"]

    def board(self):
        page = self.visitor.open("board", date=DATE)
        return html.unescape(page.content.decode())


EDITS = (Desk.pin, Desk.unpin, Desk.add, Desk.move, Desk.remove)  # which may be refused
ACTIONS = (
    *(Desk.pin, Desk.add, Desk.close, Desk.lift, Desk.plan_again, Desk.drive) * 2,
    *(Desk.unpin, Desk.move, Desk.remove, Desk.take_out_or_put_back, Desk.set_goal),
    *(Desk.set_or_clear_district, Desk.change_shift, Desk.replan),
)


@pytest.mark.parametrize("seed", SEEDS)
def test_decisions_stand_and_routes_can_be_driven(db, seed):
    """Even seeds work on tomorrow's plan, and odd ones on a day that is under way."""
    desk = Desk(seed)
    with clock.set_to(desk.now):
        plan_day(desk.system, DATE, "search", Budget(iterations=60))
    for action in (Desk.pin, Desk.pin, *desk.dice.choices(ACTIONS, k=STEPS)):
        print(action.__name__)  # shown if the test fails
        refusals = [PlanningError] if action in EDITS else []
        with clock.set_to(desk.now), suppress(*refusals):
            action(desk)
        with clock.set_to(desk.now):
            desk.check()

    with clock.set_to(desk.now):
        while desk.standing:
            desk.lift()
        desk.check()
        desk.replan()
        desk.check()
