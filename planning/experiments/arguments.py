"""The command-line options of the paper's methods, for every command that plans."""

from argparse import ArgumentParser
from collections.abc import Mapping
from typing import Any

from planning.engine.model.paper_options import Form, Options, Retrieval


def add_paper_arguments(parser: ArgumentParser) -> None:
    default, add = Options(), parser.add_argument_group("milp, ldd and clustered").add_argument
    add("--form", choices=[*map(str, Form)], default=default.form, help="of riders' flows")
    add("--step-minutes", type=int, default=default.step_seconds // 60, metavar="MINUTES")
    add(
        "--gap",
        type=float,
        default=default.gap,
        metavar="SHARE",
        help="stop when the bound is within this share of the gain over no trucks",
    )
    add("--groups", type=int, metavar="N", help="k-means groups, in place of staff's")
    add(
        "--retrieval",
        choices=[*map(str, Retrieval)],
        default=default.retrieval,
        help="several stations a step, or one",
    )
    add("--plain-groups", action="store_true", help="group and pool exactly as the paper does")


def paper_options(options: Mapping[str, Any]) -> Options:
    return Options(
        Form(options["form"]),
        options["step_minutes"] * 60,
        options["gap"],
        options["groups"],
        Retrieval(options["retrieval"]),
        options["plain_groups"],
    )
