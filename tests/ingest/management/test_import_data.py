import subprocess

import pytest

from planning.jobs.processes import python_command
from tests.workers import environment


@pytest.mark.django_db(transaction=True)
def test_an_ascii_terminal_gets_neither_a_traceback_nor_a_progress_bar(write):
    path = write("station_id,name,capacity\n1,Café,20\n")
    ascii_only = environment(LC_ALL="C", PYTHONUTF8=0, PYTHONCOERCECLOCALE=0)
    command = python_command("drrp_site", "import_data", "--system", "a", "--timezone", "UTC", path)

    result = subprocess.run(command, env=ascii_only, capture_output=True)

    assert (result.returncode, result.stderr) == (0, b"")
    assert b"Caf?" in result.stdout
