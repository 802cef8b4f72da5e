"""What a newcomer waits for, in this checkout and in another one, each as a new installation.

    python -m benchmarks.first_start CHECKOUT

Every measurement has an empty DRRP_HOME and an empty cache of kernels. Python's bytecode is
compiled beforehand in both. Exits non-zero if anything takes over half of the other's time.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import requests

HERE = Path(__file__).resolve().parents[1]
LARGEST_SHARE = 1 / 2
REPEATS = 21
PYTHON = sys.executable, "-P"
DRRP = *PYTHON, "-m", "drrp_site"
COMPILE = "from planning.engine.auto import compile_kernels; compile_kernels()"
ADD_SYSTEM = "from stations.models import System; System.objects.create(slug='a', timezone='UTC')"

Environment = dict[str, str]


@contextmanager
def installation(checkout: Path) -> Iterator[Environment]:
    with tempfile.TemporaryDirectory() as folder:
        yield os.environ | {
            "PYTHONPATH": str(checkout),
            "DRRP_HOME": f"{folder}/home",
            "NUMBA_CACHE_DIR": f"{folder}/kernels",
            "DATABASE_URL": "",
            "DRRP_URL": "",
        }


def timed(environment: Environment, *command: str) -> tuple[float, float]:
    """The seconds that a command takes: of CPU with its children, and by the clock."""

    def cpu_seconds() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    cpu, wall = cpu_seconds(), time.perf_counter()
    subprocess.run(command, env=environment, check=True)
    return cpu_seconds() - cpu, time.perf_counter() - wall


def compiling(checkout: Path) -> dict[str, float]:
    with installation(checkout) as environment:
        cpu, wall = timed(environment, *PYTHON, "-c", COMPILE)
    return {"Compiling, CPU": cpu, "Compiling": wall}


def demo(checkout: Path) -> dict[str, float]:
    """The seconds until the demo shows its login page, and then a dispatcher's board."""
    command, said, started = [*DRRP, "demo", "--port=0"], "", time.perf_counter()
    with (
        installation(checkout) as environment,
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server,
        requests.Session() as browser,
    ):
        try:
            while not (address := re.search(r"Serving at (\S+)", said)):
                said += server.stdout.readline() or sys.exit(f"The demo of {checkout} failed.")
            browser.trust_env = False  # no proxy
            login = browser.get(address[1])
            login.raise_for_status()
            first_page = time.perf_counter() - started
            form = {
                "username": "demo-dispatcher",
                "password": re.findall(r"demo-dispatcher +password: (\S+)", said)[0],
                "csrfmiddlewaretoken": browser.cookies["csrftoken"],
            }
            board = browser.post(login.url, form)
            if not (board.ok and board.url.endswith("/board/")):
                sys.exit(f"The demo of {checkout} shows no board.")
            return {"The demo's first page": first_page, "Its board": time.perf_counter() - started}
        finally:
            server.terminate()


def listing_imports(*checkouts: Path) -> list[dict[str, float]]:
    """Medians for each checkout. They take turns, so that a busy machine slows both alike."""
    with installation(checkouts[0]) as one, installation(checkouts[1]) as other:
        for each in (one, other):
            timed(each, *DRRP, "migrate", "-v0")
            timed(each, *DRRP, "shell", "-v0", "-c", ADD_SYSTEM)
        command = *DRRP, "list_imports", "--system=a"
        turns = [(timed(one, *command), timed(other, *command)) for _ in range(REPEATS)]
    return [
        {
            "`drrp list_imports`, CPU": median(cpu for cpu, _wall in times),
            "`drrp list_imports`": median(wall for _cpu, wall in times),
        }
        for times in zip(*turns, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the one to compare with")
    checkouts = parser.parse_args().checkout.resolve(), HERE
    for checkout in checkouts:
        packages = "drrp_site", "ingest", "planning", "stations"
        subprocess.run([*PYTHON, "-m", "compileall", "-q", *packages], cwd=checkout, check=True)
    theirs, ours = (
        compiling(checkout) | demo(checkout) | listing
        for checkout, listing in zip(checkouts, listing_imports(*checkouts), strict=True)
    )
    print("| Seconds | The other | This | Share |\n" + "|---" * 4 + "|")
    for name, seconds in ours.items():
        print(f"| {name} | {theirs[name]:.2f} | {seconds:.2f} | {seconds / theirs[name]:.2f} |")
    if any(seconds > LARGEST_SHARE * theirs[name] for name, seconds in ours.items()):
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main()
