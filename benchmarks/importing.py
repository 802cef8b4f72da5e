"""Time `drrp import_data` on generated trips, beside pandas reading the same file.

    python -m benchmarks.importing [--trips 500000 5000000] [--layout wide narrow]

Each import runs as its own process on an empty database, start-up included, while this one
writes a row ten times a second and notes the longest wait. Processor time, the database server's
included, stands beside each wall time because it depends less on what else the machine is doing.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
import psycopg
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .processes import DRRP, empty_database

STATIONS = 2000
TRIPS_A_DAY = 100_000
ROWS_AT_ONCE = 250_000
READ_WITH_PANDAS = """
import sys, time, pandas
start, cpu = time.perf_counter(), time.process_time()
pandas.read_csv(sys.argv[1], parse_dates=["started_at", "ended_at"])
print(time.perf_counter() - start, time.process_time() - cpu)
"""


def generated_trips(rng: np.random.Generator, count: int, days: int, *, wide: bool) -> pa.Table:
    """Trips in random order, as operators publish them. `wide` adds ids, names and positions."""
    starts = np.datetime64("2024-06-01T00:00:00") + rng.integers(days * 86400, size=count)
    columns = {"started_at": starts, "ended_at": starts + rng.integers(60, 2400, size=count)}
    for side in ("start", "end"):
        stations = rng.integers(STATIONS, size=count)
        columns[f"{side}_station_id"] = stations + 3000
        if wide:
            numbers = pa.array(stations).cast(pa.string())
            columns[f"{side}_station_name"] = pc.binary_join_element_wise(
                "Main St &", numbers, "Ave", " "
            )
            columns[f"{side}_lat"] = np.round(40.6 + stations // 50 / 201, 6)
            columns[f"{side}_lng"] = np.round(-74.1 + stations % 50 / 201, 6)
    if wide:
        columns["ride_id"] = [f"{n:016X}" for n in rng.integers(2**63, size=count).tolist()]
        columns["rideable_type"] = pa.repeat("classic_bike", count)
        columns["member_casual"] = pa.repeat("member", count)
    return pa.table(columns)


def write_trips(path: Path, count: int, *, wide: bool) -> None:
    rng, days = np.random.default_rng(0), max(count // TRIPS_A_DAY, 1)
    with path.open("wb") as file:
        for done in range(0, count, ROWS_AT_ONCE):
            rows = generated_trips(rng, min(ROWS_AT_ONCE, count - done), days, wide=wide)
            options = pyarrow.csv.WriteOptions(include_header=not done, quoting_style="none")
            pyarrow.csv.write_csv(rows, file, options)


class Measures(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    longest_write: float


def cpu_seconds(own: Any) -> float:
    """The CPU time of our finished children, and of the connection's PostgreSQL server."""
    total = sum(psutil.Process().cpu_times()[2:4])
    if isinstance(own, psycopg.Connection):
        server = psutil.Process(own.info.backend_pid).parent()
        for process in (server, *server.children()):
            with suppress(psutil.NoSuchProcess):
                total += sum(process.cpu_times()[:4])
    return total


def time_import(path: Path, count: int, database: str) -> Measures:
    command = [
        *DRRP,
        "import_data",
        "-v0",
        "--system=city",
        "--timezone=America/New_York",
        str(path),
    ]
    with empty_database(database) as (environment, own):
        own.execute("CREATE TABLE meanwhile (n integer)")
        start, cpu, longest, peak = time.perf_counter(), cpu_seconds(own), 0.0, 0
        with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as child:
            while child.poll() is None:
                peak = max(peak, child.memory_info().rss)
                before = time.perf_counter()
                own.execute("INSERT INTO meanwhile VALUES (1)")
                longest = max(longest, time.perf_counter() - before)
                time.sleep(0.1)
        measures = Measures(
            time.perf_counter() - start, cpu_seconds(own) - cpu, peak / 2**20, longest
        )
        (stored,) = own.execute("SELECT count(*) FROM stations_trip").fetchone()
    if child.returncode or stored != count:
        sys.exit(f"The import stored {stored:,} of {count:,} trips.")
    return measures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, nargs="+", default=[500_000, 5_000_000])
    for name, choices in (("layout", ["wide", "narrow"]), ("database", ["postgresql", "sqlite"])):
        parser.add_argument(f"--{name}", nargs="+", choices=choices, default=choices)
    options = parser.parse_args()
    print("| Layout | Trips | Database | pandas | Import | Ratio | Memory | Other write | Load |")
    print("|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trips.csv"
        for layout, count in product(options.layout, options.trips):
            write_trips(path, count, wide=layout == "wide")
            output = subprocess.check_output([sys.executable, "-c", READ_WITH_PANDAS, path])
            pandas, pandas_cpu = map(float, output.split())
            for database in options.database:
                ours = time_import(path, count, database)
                print(
                    f"| {layout} | {count:,} | {database} | {pandas:.1f} s ({pandas_cpu:.1f}) "
                    f"| {ours.seconds:.1f} s ({ours.cpu_seconds:.1f}) "
                    f"| {ours.seconds / pandas:.1f} ({ours.cpu_seconds / pandas_cpu:.1f}) "
                    f"| {ours.megabytes:.0f} MB | {ours.longest_write:.2f} s "
                    f"| {os.getloadavg()[0]:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
