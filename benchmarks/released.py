"""This checkout beside a released one, on a generated city and a PostgreSQL of its own each.

    python -m benchmarks.released replans CHECKOUT [--stations 2200 --trucks 40 --seconds 5.5]
    python -m benchmarks.released disk CHECKOUT [--stations 2200 --trucks 40]

`replans` times a noon replan from request to its end, with `--seconds` for the search.
`disk` plays one day and weighs what it leaves, before and after thinning and retention.
Each exits non-zero if this checkout misses its target.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tests.postgres import temporary_postgres

from .service import POLLS

HERE = Path(__file__).resolve().parents[1]
MOST_MB, DISK_SHARE = 1024, 2


@contextmanager
def installed(checkout: Path, *, is_durable: bool = True) -> Iterator[dict[str, str]]:
    """The environment of a new installation of the checkout, on a PostgreSQL of its own."""
    with tempfile.TemporaryDirectory() as home, temporary_postgres(is_durable=is_durable) as server:
        environment = os.environ | {
            "PYTHONPATH": str(checkout.resolve()),
            "DJANGO_SETTINGS_MODULE": "drrp_site.settings",
            "DRRP_HOME": home,
            "DATABASE_URL": server.url,
            "DRRP_PLAN_WORKERS": "1",
        }
        migrate = [sys.executable, "-P", "-m", "drrp_site", "migrate", "-v0"]
        subprocess.run(migrate, env=environment, check=True)
        yield environment


def measured(checkout: Path, measure: str, **arguments: Any) -> dict[str, Any]:
    script = [str(HERE / "benchmarks" / "service.py"), measure, json.dumps(arguments)]
    with installed(checkout, is_durable=measure != "disk") as environment:  # which is not timed
        command = [sys.executable, "-P", *script]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{checkout} failed:\n{done.stderr[-3000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def compare_replans(checkout: Path, days: int, seconds: float, **size: int) -> bool:
    theirs = measured(checkout, "replans", days=days, seconds=seconds, **size)
    ours = measured(HERE, "replans", days=days, seconds=seconds, **size)
    print("| Replan | Checkout | Time | Peak memory | Cut | Of failures |\n" + "|---" * 6 + "|")
    for name in ours:
        for label, each in (("released", theirs[name]), ("this", ours[name])):
            time, memory = f"{each['seconds']:.1f} s", f"{each['peak_mb']:,.0f} MB"
            cut = f"{each['cut']:.1%} | {each['without']:,}"
            print(f"| {name} | {label} | {time} | {memory} | {cut} |")
    return all(
        ours[name]["seconds"] <= theirs[name]["seconds"] and ours[name]["peak_mb"] < MOST_MB
        for name in ours.keys() - {"first"}
    )


def compare_disk(checkout: Path, **size: int) -> bool:
    both = measured(checkout, "disk", **size), measured(HERE, "disk", **size)
    tables = sorted(both[0].keys() | both[1].keys())
    served = [table for table in tables if table != "stations_trip"]
    rows = {table: [table] for table in tables} | {"All but trips": served, "All": tables}
    print("| MB | Released, a day | A year | This, a day | A year |\n" + "|---" * 5 + "|")
    shares = {}
    for name, parts in rows.items():
        sums = [_bytes(each, parts, period) for each in both for period in ("day", "year")]
        print(f"| {name} | " + " | ".join(f"{size / 1e6:,.1f}" for size in sums) + " |")
        shares[name] = sums[3] / max(sums[1], 1)
    print(f"A year takes {shares['All']:.0%}; without trips, {shares['All but trips']:.0%}.")
    return bool(shares["All"] <= DISK_SHARE)


def _bytes(sizes: dict[str, dict[str, int]], tables: list[str], period: str) -> int:
    return sum(sizes[table][period] for table in tables if table in sizes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["replans", "disk"])
    parser.add_argument("checkout", type=Path, help="of the release")
    parser.add_argument("--stations", type=int, default=2200)
    parser.add_argument("--trucks", type=int, default=40)
    parser.add_argument("--days", type=int, default=28, help="of trips before the replans")
    parser.add_argument("--seconds", type=float, default=5.5)
    parser.add_argument("--poll-seconds", type=int, choices=POLLS, default=60, help="for `disk`")
    options = parser.parse_args()
    size = {"stations": options.stations, "trucks": options.trucks}
    if options.measure == "disk":
        is_met = compare_disk(options.checkout, poll_seconds=options.poll_seconds, **size)
    else:
        is_met = compare_replans(options.checkout, options.days, options.seconds, **size)
    sys.exit(0 if is_met else "The target was missed.")


if __name__ == "__main__":
    main()
