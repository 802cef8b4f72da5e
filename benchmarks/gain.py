"""The gain of `search` against its time limit, beside an earlier commit's, by the referee.

    python -m benchmarks.gain COMMIT [--case hubway-2012] [--chart docs/images/gain.png]

The earlier commit's `planning` package is unpacked beside a copy of these benchmarks, so both
are measured by the same code, one after the other.
"""

import argparse
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from planning.engine.budget import Budget
from planning.engine.methods import solve

from .cases import CASES, load_case, referee_plans, reference_dir

ROOT = Path(__file__).parents[1]
SHORT_LIMITS = [0.1, 0.3, 1, 3]
Curve = dict[float, int]  # the week's gain for each day's limit in seconds


def print_gains(name: str, limits: list[float]) -> None:
    """Runs in the tree that is being measured."""
    case = load_case(name)
    problems = [case.problem(date) for date in case.replay_days]
    solve(problems[0], "search", Budget(iterations=1))  # compiles
    weeks = ([(p, solve(p, "search", Budget(limit)).plan) for p in problems] for limit in limits)
    print(json.dumps([referee_plans(case, week)["total"]["gain"] for week in weeks]))


def measure(tree: Path, name: str, limits: list[float]) -> Curve:
    script = f"from benchmarks.gain import print_gains; print_gains({name!r}, {limits})"
    environment = os.environ | {"DRRP_REFERENCE_DIR": str(reference_dir().resolve())}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tree, env=environment)
    return dict(zip(limits, json.loads(output), strict=True))


def measure_commit(commit: str, name: str, limits: list[float]) -> Curve:
    archive = subprocess.check_output(["git", "archive", commit, "planning"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as tree, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tree, filter="data")
        shutil.copytree(ROOT / "benchmarks", Path(tree, "benchmarks"))
        return measure(Path(tree), name, limits)


def draw(curves: dict[str, Curve], title: str, path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for (label, curve), style in zip(curves.items(), ("o-", "s--"), strict=True):
        axes.semilogx(list(curve), list(curve.values()), style, label=label)
    limits = sorted({limit for curve in curves.values() for limit in curve})
    axes.set_xticks(limits, [f"{limit:g}" for limit in limits])
    axes.set(title=title, xlabel="Seconds for each day's plan", ylabel="The week's gain, $")
    axes.legend()
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--case", choices=CASES, default=CASES[0])
    parser.add_argument("--chart", type=Path)
    options = parser.parse_args()
    earlier = measure_commit(options.commit, options.case, [*SHORT_LIMITS, 30])
    present = measure(ROOT, options.case, [*SHORT_LIMITS, 60])
    curves = {"This version": present, f"Commit {options.commit}": earlier}
    for label, curve in curves.items():
        print(f"{label}:", ", ".join(f"${gain:,} in {limit:g} s" for limit, gain in curve.items()))
    if reached := [limit for limit, gain in present.items() if gain >= earlier[30]]:
        print(f"The earlier commit's gain in 30 s is reached in {reached[0]:g} s.")
    print(f"In 3 s it has {present[3] / present[60]:.1%} of its gain in 60 s.")
    if options.chart:
        draw(curves, options.case, options.chart)


if __name__ == "__main__":
    main()
