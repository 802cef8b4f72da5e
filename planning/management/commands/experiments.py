from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from planning.engine.support.errors import PlanningError
from planning.experiments.arguments import add_paper_arguments
from planning.experiments.service import run_experiments
from planning.experiments.settings import STUDIES, Settings
from planning.management.solving import at_least, budget_from
from stations.commands import SystemCommand, date_argument, find_system


class Command(SystemCommand):
    help = "Run the paper's experiments on a system, and write their tables and charts."
    expected_errors = (PlanningError,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--output", required=True, type=Path, metavar="FOLDER", help="for tables and charts")
        add(
            "--date",
            type=date_argument,
            help="the first day of the week to replay; default: the last week with trips",
        )
        add("--studies", nargs="+", choices=list(STUDIES), help="default: all")
        add(
            "--time-limit",
            type=float,
            metavar="SECONDS",
            help=f"for each solve; default: {Settings.time_limit:g}",
        )
        add("--sizes", nargs="+", type=at_least(2), metavar="N", help="stations, for scaling")
        add("--seed", type=at_least(0), default=0, metavar="N", help="default: 0")
        add_paper_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        system, settings = find_system(options["system"]), Settings.from_json(options)
        with budget_from(options | {"method": "clustered", "iterations": None}) as budget:
            report = run_experiments(system, Path(options["output"]), settings, budget)
        self.stdout.write(report.as_markdown())
