"""A PostgreSQL in a temporary folder, for tests and benchmarks.

`python -m tests.postgres COMMAND` runs a command with DATABASE_URL naming one.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# PostgreSQL refuses to run as root.
OWNER = "nobody" if os.geteuid() == 0 else None


def find_pg_ctl() -> str:
    # Debian keeps the server's programs off the PATH.
    debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    found = shutil.which("pg_ctl", path=os.pathsep.join([*os.get_exec_path(), *debian]))
    if found is None:
        raise RuntimeError("No pg_ctl was found. Install PostgreSQL's server, or add it to PATH.")
    return found


@dataclass(frozen=True)
class Server:
    """A server that listens only on a socket in its folder, so any number can run at once."""

    folder: str
    is_durable: bool = True  # as in service, which a benchmark must pay for

    @property
    def url(self) -> str:
        return f"postgresql://postgres@/postgres?host={self.folder}"

    def create(self) -> None:
        if OWNER:
            shutil.chown(self.folder, OWNER)
        self._control("init", "--options=-U postgres -A trust -E UTF8 --locale=C.UTF-8 --no-sync")

    def start(self) -> None:
        options = f"-h '' -k {self.folder} -c fsync={self.is_durable}"
        self._control("start", "--log=server.log", f"--options={options}")

    def stop(self) -> None:
        if Path(self.folder, "data", "postmaster.pid").exists():
            self._control("stop")

    def _control(self, *arguments: str) -> None:
        command = [find_pg_ctl(), "--pgdata=data", "--silent", *arguments]
        subprocess.run(command, cwd=self.folder, user=OWNER, check=True)


@contextmanager
def temporary_postgres(*, is_durable: bool = True) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="drrp-postgres-") as folder:
        server = Server(folder, is_durable)
        server.create()
        try:
            server.start()
            yield server
        finally:
            server.stop()


if __name__ == "__main__":
    with temporary_postgres(is_durable=False) as postgres:
        sys.exit(subprocess.call(sys.argv[1:], env=os.environ | {"DATABASE_URL": postgres.url}))
