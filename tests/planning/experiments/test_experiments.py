import datetime as dt
import io
import json
from xml.etree import ElementTree

import pandas as pd
import pytest
from django.core.management import CommandError, call_command

from planning.engine.model.budget import Budget
from planning.engine.support.errors import Cancelled, PlanningError
from planning.experiments.service import run_experiments
from planning.experiments.settings import STUDIES, Settings
from tests import factories

# The town's last two days of trips are replayed, and the week runs on past them.
FIRST = factories.DATE - dt.timedelta(2)


def test_the_command_writes_every_table_and_chart(hamlet, tmp_path):
    printed = io.StringIO()
    options = ["--system=town", f"--output={tmp_path}", f"--date={FIRST}", "--time-limit=5"]
    call_command("experiments", *options, stdout=printed)

    names = {f"{study}.{kind}" for study in STUDIES for kind in ("csv", "svg")}
    assert {file.name for file in tmp_path.iterdir()} == names | {"report.md"}
    for study, title in STUDIES.items():
        assert title in printed.getvalue()
        assert ElementTree.parse(tmp_path / f"{study}.svg").getroot().tag.endswith("svg")

    monday = pd.read_csv(tmp_path / "weekdays.csv").set_index(["Period", "Day"]).iloc[1]
    assert monday.name == ("Whole day", "Mon")
    assert monday["Lost demand without"] == pytest.approx(7, abs=0.5)
    assert monday["Replayed failures without"] == 7
    assert min(monday["Lost demand cut, %"], monday["Replayed cut, %"]) > 50
    assert pd.read_csv(tmp_path / "scaling.csv")["Method"].tolist() == ["milp", "ldd"]
    assert pd.read_csv(tmp_path / "carriers.csv")["Carriers"].tolist() == [1, 2, 3]


def test_a_queued_run_gets_progress_and_json(hamlet, tmp_path):
    shares, inputs = (
        [],
        {"date": FIRST.isoformat(), "studies": ["supply", "carriers"], "groups": ""},
    )
    report = run_experiments(
        hamlet,
        tmp_path,
        Settings.from_json(inputs),
        Budget(solver="highs", on_progress=lambda share, message: shares.append(share)),
    )
    assert shares == sorted(shares)
    assert 0.5 < shares[-1] < 1
    result = json.loads(json.dumps(report.as_json(), allow_nan=False))
    assert result["backends"] == ["highs"]
    assert [study["chart"] for study in result["studies"]] == ["supply.svg", "carriers.svg"]


def test_a_cancelled_run_writes_nothing(hamlet, tmp_path):
    messages = []
    with pytest.raises(Cancelled):
        run_experiments(
            hamlet,
            tmp_path,
            Settings(studies=("supply", "carriers")),
            Budget(
                on_progress=lambda share, message: messages.append(message),
                should_stop=lambda: "carriers" in messages[-1],
            ),
        )
    assert list(tmp_path.iterdir()) == []


def test_a_system_without_trips_is_refused(db, tmp_path):
    with pytest.raises(PlanningError, match="no trips"):
        run_experiments(factories.make_system(), tmp_path, Settings(), Budget())


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--time-limit=0", "above zero"),
        ("--date=2001-01-01", "no trips before"),
        ("--output={folder}/file/charts", "Cannot write"),
    ],
)
def test_bad_options_name_their_cause(hamlet, tmp_path, option, message):
    (tmp_path / "file").touch()
    with pytest.raises(CommandError, match=message):
        call_command(
            "experiments", "--system=town", f"--output={tmp_path}", option.format(folder=tmp_path)
        )
