"""A night plan and a replan at New York's size, from PostgreSQL to the stored plan.

    python -m benchmarks.large_city [--method auto] [--night-seconds 120] [--replan-seconds 20]

The defaults are those of a system's schedule. Each runs in a new process, as a queued run does,
so its time includes starting, loading and storing. The night plan finds nothing cached. The
replan is at noon, after a morning of rides, readings and reports. Each is played beside `greedy`
on the day's rides, which neither has seen.
"""

import argparse
import datetime as dt
import sys
from typing import Any

from planning.engine.live.replanning import situation_of
from planning.engine.methods import solve
from planning.engine.methods.auto import compile_kernels
from planning.engine.model.budget import Budget
from planning.engine.simulation.city import generate_city
from planning.engine.simulation.simulator import simulate

from .processes import DRRP, Usage, django_on_empty_database, run_measured

DATE = dt.date(2025, 6, 11)
STATIONS, TRUCKS, TRIPS_A_DAY, HISTORY_DAYS = 2200, 40, 150_000, 28
REPLAN = """
import datetime, django
django.setup()
from planning.engine.model.budget import Budget
from planning.services.replanning import replan
from stations.models import System
now = datetime.datetime.fromisoformat("{now}")
assert replan(System.objects.get(), "{method}", Budget({seconds}), now=now).plan
"""


def report(label: str, usage: Usage, stored: Any, now: dt.datetime) -> None:
    """Print how the published plan does from `now` on, beside `greedy` in the same situation."""
    from planning.services.live.live_day import load_followed_day, load_live_day
    from planning.services.versions.storage import published_plan

    morning = load_followed_day(stored.system, DATE, now)
    live = load_live_day(morning, published_plan(stored.system, DATE), now)
    situation = situation_of(live.problem, live.progress)
    problem, trips = situation.problem, stored.city.trips(DATE)
    assert problem.network.ids == stored.city.network.ids
    plans = None, situation.in_force, solve(problem, "greedy", Budget()).plan
    without, ours, greedy = (simulate(problem, trips, plan).failures for plan in plans)
    print(
        f"| {label} | {usage.seconds:.0f} s | {usage.peak_mb:,.0f} MB | {without:,} "
        f"| {1 - ours / without:.1%} | {1 - greedy / without:.1%} |",
        flush=True,
    )


def plan_and_replan(method: str, night_seconds: float, replan_seconds: float) -> None:
    from drrp_site.demo.city import store_city
    from drrp_site.demo.days import DemoDay

    city = generate_city(STATIONS, TRUCKS, TRIPS_A_DAY)
    stored = store_city(city, "city")
    stored.add_trips(city.history(DATE, days=HISTORY_DAYS))
    print("| Run | Time | Peak memory | Failures without trucks | Cut | Cut by `greedy` |")
    print("|---" * 6 + "|")
    options = f"--date={DATE}", f"--method={method}", f"--time-limit={night_seconds}"
    usage = run_measured([*DRRP, "plan", "--system=city", *options])
    report("Night plan", usage, stored, city.day(DATE).start)

    noon = dt.datetime.combine(DATE, dt.time(12), city.zone)
    DemoDay(stored, DATE).advance(noon)
    script = REPLAN.format(now=noon.isoformat(), method=method, seconds=replan_seconds)
    report("Replan at noon", run_measured([sys.executable, "-c", script]), stored, noon)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--night-seconds", type=float, default=120)
    parser.add_argument("--replan-seconds", type=float, default=20)
    options = parser.parse_args()
    compile_kernels()
    with django_on_empty_database("postgresql"):
        plan_and_replan(options.method, options.night_seconds, options.replan_seconds)


if __name__ == "__main__":
    main()
