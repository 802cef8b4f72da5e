"""A week in the street for each scenario and seed, through `drrp rehearse`.

    python -m benchmarks.street [SCENARIO ...] [--seeds 0 1 2] [--jobs 1]

Prints each run's result as it ends, and then a table of the means.
"""

import argparse
import json
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from statistics import mean

from .cases import reference_dir
from .processes import DRRP

SCENARIOS = (
    *("hubway", "washington", "boston", "boston-lean", "oslo"),
    *("washington-mixed", "boston-feed-only", "boston-contract", "chicago", "washington-charging"),
)
LIMITS = "--method=search", "--night-time-limit=10", "--replan-time-limit=0.5"
COLUMNS = "Scenario", "No crews", "Failures", "Cut", "Gain", "Reversals, surprises, idle stops"

Result = dict[str, float]


def play(scenario: str, seed: int) -> Result:
    folder = reference_dir() / "street"
    street = [sys.executable, folder / "street.py", folder / f"{scenario}.json"]
    options = ["--program", shlex.join(DRRP), "--seed", str(seed), "--", *LIMITS, f"--seed={seed}"]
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
    options = parser.parse_args()
    with ThreadPoolExecutor(options.jobs) as threads:
        runs = {
            scenario: [threads.submit(play, scenario, seed) for seed in options.seeds]
            for scenario in options.scenarios
        }
    rows = (row(scenario, [run.result() for run in its]) for scenario, its in runs.items())
    for cells in (COLUMNS, ["---"] * len(COLUMNS), *rows):
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
