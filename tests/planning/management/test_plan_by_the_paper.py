"""The paper's methods from the command line to the stored plan."""

import io
import json

import pytest
from django.core.management import CommandError, call_command

from planning.services.versions.storage import published_plan
from tests import factories


@pytest.fixture
def plan(hamlet, settings, tmp_path):
    settings.DRRP_SOLVER = "highs"

    def run(*options):
        path = tmp_path / "plan.json"
        common = "--system=town", f"--date={factories.DATE}", f"--output={path}"
        call_command("plan", *common, *options, stdout=io.StringIO())
        return json.loads(path.read_text())

    return run


@pytest.mark.parametrize(
    "options",
    [
        ["--method=milp", "--form=exact"],
        ["--method=ldd", "--step-minutes=20", "--iterations=3"],
        ["--method=clustered", "--groups=2", "--retrieval=single"],
    ],
)
def test_a_plan_is_stored_with_its_back_end_and_profit(plan, options):
    document = plan(*options)
    assert document["routes"][0]["stops"]
    assert document["solver"]["backend"] == "highs"
    assert document["solver"]["profit"] > 0


def test_a_solve_that_runs_out_of_time_leaves_the_published_plan(plan, hamlet):
    version = plan("--method=clustered", "--groups=2")["version"]
    with pytest.raises(CommandError, match="time limit without a solution"):
        plan("--method=milp", "--time-limit=1e-9")
    assert published_plan(hamlet, factories.DATE).version == version
