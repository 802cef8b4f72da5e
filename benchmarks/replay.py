"""Plan the reference cases' replay weeks through `drrp`, and let the referee score them.

    python -m benchmarks.replay night       # `plan`, 30 s a day, with greedy beside it
    python -m benchmarks.replay replanned   # `backtest`, replanning each half hour in 1 s

A night's database holds the history only. A backtest's holds the replay week too, as it must.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path

from .cases import CASES, case_dir, referee
from .processes import DRRP, Usage, run_measured

ROW = "{:<16} {:<7} {:>4} {:>6} {:>7} {:>6} {:>6} {:>8} {:>9} {:>8}"


class Installation:
    """One case imported into a database of its own."""

    def __init__(self, home: Path, case: str, *trip_files: str) -> None:
        self.home, self.case = home, case
        folder = case_dir(case)
        settings = json.loads((folder / "case.json").read_text())
        self.days = settings["replay_days"]
        files = [folder / name for name in ("stations.csv", "carriers.csv", *trip_files)]
        self.drrp("import_data", f"--timezone={settings['timezone']}", *files)
        # Compiles the kernels on a fresh installation, which no figure should include.
        self.drrp("plan", f"--date={self.days[0]}", "--method=search", "--iterations=1")

    def drrp(self, command: str, *arguments: object) -> Usage:
        environment = os.environ | {"DRRP_HOME": str(self.home), "DATABASE_URL": ""}
        return run_measured([*DRRP, command, "--system=case", *map(str, arguments)], environment)

    def plan_nights(self, folder: Path, *options: str) -> list[Usage]:
        return [
            self.drrp("plan", f"--date={day}", f"--output={folder / day}.json", *options)
            for day in self.days
        ]

    def replan_days(self, folder: Path, *options: str) -> list[Usage]:
        week = f"--from={self.days[0]}", f"--to={self.days[-1]}"
        return [self.drrp("backtest", *week, "--replan-every=30", f"--output={folder}", *options)]


def score(installation: Installation, mode: str, method: str, limit: float, seed: int) -> float:
    """Print one week's row, and return its cut."""
    folder = Path(tempfile.mkdtemp(dir=installation.home))
    run = installation.plan_nights if mode == "night" else installation.replan_days
    usages = run(folder, f"--method={method}", f"--time-limit={limit}", f"--seed={seed}")
    report = referee(installation.case, sorted(folder.glob("*.json")))
    if report["days_without_plan"]:
        sys.exit(f"There is no plan for {report['days_without_plan']}.")
    total = report["total"]
    print(
        ROW.format(
            installation.case,
            method,
            seed,
            f"{total['failures_cut_percent']}%",
            f"${total['gain']:,}",
            total["stops"],
            round(total["km"]),
            f"{sum(usage.seconds for usage in usages):.0f} s",
            f"{max(usage.seconds for usage in usages):.1f} s",
            f"{max(usage.peak_mb for usage in usages):.0f} MB",
        ),
        flush=True,
    )
    return total["failures_cut_percent"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=["night", "replanned"])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--methods", nargs="+", default=["greedy", "search"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--time-limit", type=float)
    options = parser.parse_args()
    night = options.mode == "night"
    limit = options.time_limit or (30 if night else 1)
    trip_files = ["history.csv.gz"] if night else ["history.csv.gz", "replay.csv.gz"]

    columns = "Case", "Method", "Seed", "Cut", "Gain", "Stops", "km", "Wall", "Longest", "Peak"
    print(ROW.format(*columns))
    for case in options.cases:
        with tempfile.TemporaryDirectory() as home:
            installation = Installation(Path(home), case, *trip_files)
            for method in options.methods:
                seeds = options.seeds[:1] if method == "greedy" else options.seeds
                cuts = [score(installation, options.mode, method, limit, seed) for seed in seeds]
                if len(cuts) > 1:
                    print(f"  mean cut {statistics.mean(cuts):.1f}%, {min(cuts)} to {max(cuts)}")


if __name__ == "__main__":
    main()
