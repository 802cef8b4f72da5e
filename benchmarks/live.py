"""The live day's work in this checkout beside a released one, in CPU time.

    python -m benchmarks.live requests CHECKOUT [--stations 305 --trucks 10 --rounds 20]
    python -m benchmarks.live rehearsal CHECKOUT [--scenario washington --days 2]

`requests` gives each checkout a generated city at noon, on a PostgreSQL of its own, and counts the
site and the database together. `rehearsal` counts `drrp rehearse` in the street, which uses SQLite.
The two checkouts share the machine's ups and downs. Each exits non-zero if a target is missed.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import mean, median

from .cases import reference_dir
from .released import HERE, installed

# The share of the release's time that each may take.
TARGETS = {"unchanged": 1 / 10, "API": 1 / 2, "changed": 1 / 2, "report": 1 / 2, "pin": 1 / 3}
REHEARSAL_TARGET = 1 / 3
LIMITS = "--method=search", "--night-iterations=200", "--replan-iterations=20"
# Runs `drrp`, and writes down the CPU time of `rehearse`.
TIMED = """
import resource, subprocess, sys
status = subprocess.call([sys.executable, "-P", "-m", "drrp_site", *sys.argv[2:]])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
if sys.argv[2] == "rehearse":
    open(sys.argv[1], "w").write(str(used.ru_utime + used.ru_stime))
sys.exit(status)
"""


@contextmanager
def rounds_of(checkout: Path, stations: int, trucks: int) -> Iterator[subprocess.Popen[str]]:
    """A process that times one round of requests for each line that it is sent."""
    script = [sys.executable, "-P", str(HERE / "benchmarks" / "live_requests.py")]
    with (
        installed(checkout) as environment,
        subprocess.Popen(
            [*script, str(stations), str(trucks)],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):
        yield process


def compare_requests(checkout: Path, stations: int, trucks: int, rounds: int) -> bool:
    times: dict[str, list[list[float]]] = {}
    with ExitStack() as stack:
        both = [stack.enter_context(rounds_of(each, stations, trucks)) for each in (checkout, HERE)]
        for _ in range(rounds):
            for n, process in enumerate(both):
                assert process.stdin
                assert process.stdout
                print(file=process.stdin, flush=True)
                for name, taken in json.loads(process.stdout.readline()).items():
                    times.setdefault(name, [[], []])[n].append(taken)
    print("| Work | Released | This | Share | At most |\n" + "|---" * 5 + "|")
    is_met = True
    for name, (theirs, ours) in times.items():
        share = median(ours) / median(theirs)
        target = next(most for word, most in TARGETS.items() if word in name.split(":")[0].split())
        cells = f"{median(theirs):.1f} ms | {median(ours):.1f} ms | {share:.2f} | {target:.2f}"
        print(f"| {name} | {cells} |")
        is_met &= share <= target
    return is_met


def rehearsed(checkout: Path, scenario: str, days: int) -> tuple[float, int]:
    """The seconds of CPU, and the failures."""
    street = reference_dir() / "street"
    with tempfile.NamedTemporaryFile("r") as seconds:
        program = shlex.join([sys.executable, "-P", "-c", TIMED, seconds.name])
        options = ["--program", program, "--days", str(days), "--", *LIMITS]
        result = subprocess.check_output(
            [sys.executable, street / "street.py", street / f"{scenario}.json", *options],
            env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
        )
        return float(seconds.read()), json.loads(result)["failures"]


def compare_rehearsals(checkout: Path, scenario: str, days: int) -> bool:
    """This checkout runs again and again beside the release, until that is through."""
    for each in (checkout, HERE):
        compiling = "from planning.engine.methods.auto import compile_kernels; compile_kernels()"
        subprocess.run([sys.executable, "-c", compiling], cwd=each, check=True)
    with ThreadPoolExecutor(1) as thread:
        released, ours = thread.submit(rehearsed, checkout, scenario, days), []
        while not released.done():
            ours.append(rehearsed(HERE, scenario, days))
    (theirs, failures), seconds = released.result(), mean(each[0] for each in ours)
    print(f"Released: {theirs:.1f} s, {failures} failures.")
    print(f"This: {seconds:.1f} s over {len(ours)} runs, {ours[0][1]} failures.")
    print(f"Share: {seconds / theirs:.2f}, of at most {REHEARSAL_TARGET:.2f}.")
    return seconds <= REHEARSAL_TARGET * theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["requests", "rehearsal"])
    parser.add_argument("checkout", type=Path, help="of the release")
    parser.add_argument("--stations", type=int, default=305)
    parser.add_argument("--trucks", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--scenario", default="washington")
    parser.add_argument("--days", type=int, default=2)
    given = parser.parse_args()
    if given.measure == "requests":
        is_met = compare_requests(given.checkout, given.stations, given.trucks, given.rounds)
    else:
        is_met = compare_rehearsals(given.checkout, given.scenario, given.days)
    sys.exit(0 if is_met else "A target was missed.")


if __name__ == "__main__":
    main()
