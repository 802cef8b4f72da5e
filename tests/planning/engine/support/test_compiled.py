import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import planning.engine
from planning.engine.methods import solve
from planning.engine.methods.auto import compile_kernels
from planning.engine.model.budget import Budget
from planning.engine.objective.outlook import assess
from planning.engine.search import revising
from planning.engine.support import compiled
from planning.engine.support.compiled import cache_key

from ..problems import troubled_problem

MODULE = revising.__name__
SHOW_KEY = f"import {MODULE}, planning.engine.support.compiled as c; print(c.cache_key('{MODULE}'))"


def key_in(folder):
    return subprocess.check_output(
        [sys.executable, "-B", "-c", SHOW_KEY], cwd=folder, text=True
    ).strip()


@pytest.mark.parametrize(
    ("file", "old", "new", "matters"),
    [
        ("model/clock.py", "SLOT_SECONDS = 1800", "SLOT_SECONDS = 900", True),
        ("model/pace.py", "return now + left", "return now + left + 1", True),
        ("stock/chain/transfer.py", "1e30", "1e31", True),
        ("methods/greedy.py", "MARGIN = 0.15", "MARGIN = 0.2", False),
    ],
)
def test_machine_code_is_made_again_when_what_it_reads_changes(tmp_path, file, old, new, matters):
    source, engine = Path(planning.engine.__file__).parent, tmp_path / "planning" / "engine"
    shutil.copytree(source, engine, ignore=shutil.ignore_patterns("__pycache__"))
    (engine.parent / "__init__.py").touch()
    (tmp_path / "stations").symlink_to(source.parents[1] / "stations")
    (engine / file).write_text((source / file).read_text().replace(old, new))

    assert (key_in(tmp_path) != cache_key(MODULE)) == matters


def test_compiling_ahead_leaves_nothing_for_a_time_limit_to_pay_for():
    compile_kernels()
    problem = troubled_problem(1)

    plan = solve(problem, "search", Budget(iterations=50)).plan
    assess(problem, solve(problem, "search", Budget(iterations=50), plan).plan)

    assert {len(kernel.signatures) for kernel in compiled._kernels} == {1}
