"""A week in the street for each scenario and seed, through `drrp rehearse`.

    python -m benchmarks.street [SCENARIO ...] [--seeds 0 1 2] [--jobs 1]
                                [--week MONDAY] [--iterations NIGHT REPLAN]

Prints each run's result as it ends, and then a table of the means.
"""

import argparse
import datetime as dt
import json
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

from .cases import cut_week, reference_dir
from .processes import DRRP

SCENARIOS = (
    *("hubway", "washington", "boston", "boston-lean", "oslo"),
    *("washington-mixed", "boston-feed-only", "boston-contract", "chicago", "washington-charging"),
)
USUAL_LIMITS = "--night-time-limit=10", "--replan-time-limit=0.5"
AMPLE_LIMITS = "--night-time-limit=300", "--replan-time-limit=60"
COLUMNS = "Scenario", "No crews", "Failures", "Cut", "Gain", "Reversals, surprises, idle stops"

Result = dict[str, float]


def scenario_file(scenario: str, monday: dt.date | None, folder: Path) -> Path:
    """The scenario as it is, or a copy in `folder` that plays a week of its case's history."""
    path = reference_dir() / "street" / f"{scenario}.json"
    if monday is None:
        return path
    rules = json.loads(path.read_text())
    cut_week(path.parent / rules["case"], monday, folder / scenario)
    (folder / path.name).write_text(json.dumps(rules | {"case": scenario}))
    return folder / path.name


def play(path: Path, seed: int, limits: Sequence[str]) -> Result:
    scenario, street = path.stem, [sys.executable, reference_dir() / "street" / "street.py", path]
    rehearsal = "--method=search", *limits, f"--seed={seed}"
    options = ["--program", shlex.join(DRRP), "--seed", str(seed), "--", *rehearsal]
    done = subprocess.run([*street, *options], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{scenario} failed with seed {seed}:\n{done.stderr[-2000:]}")
    print(scenario, seed, done.stdout.strip(), flush=True)
    return json.loads(done.stdout)


def row(scenario: str, results: list[Result]) -> tuple[str, ...]:
    means = {key: mean(result[key] for result in results) for key in results[0]}
    failures = [result["failures"] for result in results]
    faults = (100 * means[key] / means["stops"] for key in ("reversals", "surprises", "idle_stops"))
    return (
        f"`{scenario}`",
        f"{means['failures_without']:,.0f}",
        f"{means['failures']:,.0f} ({min(failures):,}–{max(failures):,})",
        f"{means['cut_percent']:.1f}%",
        f"${means['gain']:,.0f}",
        ", ".join(f"{share:.1f}" for share in faults),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=SCENARIOS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--jobs", type=int, default=1, help="runs at once, which share the cores")
    parser.add_argument(
        "--week",
        type=dt.date.fromisoformat,
        metavar="MONDAY",
        help="play this week of the history, in a case that has status readings",
    )
    parser.add_argument(
        "--iterations",
        nargs=2,
        type=int,
        metavar=("NIGHT", "REPLAN"),
        help="in place of the time limits, so that a run repeats on any machine",
    )
    options = parser.parse_args()
    limits: Sequence[str] = USUAL_LIMITS
    if options.iterations:
        night, replan = options.iterations
        limits = *AMPLE_LIMITS, f"--night-iterations={night}", f"--replan-iterations={replan}"
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(options.jobs) as threads:
        paths = {s: scenario_file(s, options.week, Path(folder)) for s in options.scenarios}
        runs = {
            scenario: [threads.submit(play, path, seed, limits) for seed in options.seeds]
            for scenario, path in paths.items()
        }
    rows = (row(scenario, [run.result() for run in its]) for scenario, its in runs.items())
    for cells in (COLUMNS, ["---"] * len(COLUMNS), *rows):
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
