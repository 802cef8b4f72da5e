"""`drrp compare` against the truth of recorded weeks, and on Boston's real crews.

    python -m benchmarks.comparison truth SCENARIO [RECORD]
    python -m benchmarks.comparison boston

A RECORD is a folder that the street wrote with `--record`; by default, the one that comes with it.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from .cases import reference_dir
from .processes import DRRP

SYSTEM = "--system", "boston"
LAST_WEEK = "--from", "2021-03-29", "--to", "2021-04-04"


def truth(scenario: str, record: Path | None) -> None:
    street = reference_dir() / "street"
    files = street / f"{scenario}.json", record or street / "records" / scenario
    referee = [sys.executable, street / "compare.py", *files, "--program", shlex.join(DRRP)]
    for log in ((), ("--with-moves",)):
        print("With the log:" if log else "Without the log:", flush=True)
        subprocess.run([*referee, *log], check=True)


def boston() -> None:
    case = reference_dir() / "cases" / "boston-2021"
    for trips in ([case / "history.csv.gz"], []):
        print("From trips and readings:" if trips else "From readings alone:", flush=True)
        files = case / "stations.csv", case / "status.csv.gz", *trips
        with tempfile.TemporaryDirectory() as home:
            env = {**os.environ, "DRRP_HOME": home}
            env.pop("DATABASE_URL", None)
            for command in (
                ("migrate",),
                ("import_data", *SYSTEM, "--timezone", "America/New_York", *files),
                ("configure", *SYSTEM, "opens=06:00", "closes=06:00"),
            ):
                subprocess.run([*DRRP, *command], env=env, check=True, capture_output=True)
            subprocess.run([*DRRP, "compare", *SYSTEM, *LAST_WEEK], env=env, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["truth", "boston"])
    parser.add_argument("scenario", nargs="?", default="hubway")
    parser.add_argument("record", nargs="?", type=Path)
    options = parser.parse_args()
    truth(options.scenario, options.record) if options.benchmark == "truth" else boston()


if __name__ == "__main__":
    main()
