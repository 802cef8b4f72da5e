"""Writes the studies' findings as tables, charts and a report."""

import datetime as dt
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from .settings import STUDIES

CHART_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": "cycler(color=['#0072b2', '#d55e00', '#009e73', '#777777'])",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "legend.frameon": False,
    "svg.hashsalt": "drrp",
}


@dataclass(frozen=True, eq=False)
class Finding:
    name: str
    note: str
    table: pd.DataFrame
    draw: Callable[[Figure], None]

    @property
    def rows(self) -> list[list[Any]]:
        return json.loads(self.table.round(2).to_json(orient="values"))

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "title": STUDIES[self.name],
            "note": self.note,
            "columns": list(self.table.columns),
            "rows": self.rows,
            "table": f"{self.name}.csv",
            "chart": f"{self.name}.svg",
        }

    def as_markdown(self) -> str:
        cells = [["–" if cell is None else str(cell) for cell in row] for row in self.rows]
        lines = [list(self.table.columns), ["---"] * self.table.shape[1], *cells]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"## {STUDIES[self.name]}\n\n{self.note}\n\n{table}\n"

    def write(self, folder: Path) -> None:
        self.table.round(4).to_csv(folder / f"{self.name}.csv", index=False)
        with rc_context(CHART_STYLE):
            figure = Figure(figsize=(9, 3.6), layout="constrained")
            self.draw(figure)
            figure.savefig(folder / f"{self.name}.svg", metadata={"Date": None})


@dataclass(frozen=True)
class ExperimentsReport:
    date: dt.date
    backends: tuple[str, ...]
    findings: tuple[Finding, ...]

    def as_json(self) -> dict[str, Any]:
        studies = [finding.as_json() for finding in self.findings]
        return {"date": self.date.isoformat(), "backends": list(self.backends), "studies": studies}

    def as_markdown(self, charts: bool = False) -> str:
        parts = [
            f"# Experiments for the week from {self.date}\n\n"
            "Revenue, lost demand and its cut come from proportional flows of the mean demand, as "
            "in the paper. A replayed cut is the share of failures avoided on recorded trips, ride "
            f"by ride. Solved on {' and '.join(self.backends)}.\n"
        ]
        for finding in self.findings:
            parts.append(finding.as_markdown())
            if charts:
                parts.append(f"![{STUDIES[finding.name]}]({finding.name}.svg)\n")
        return "\n".join(parts)

    def write(self, folder: Path) -> None:
        for finding in self.findings:
            finding.write(folder)
        (folder / "report.md").write_text(self.as_markdown(charts=True), encoding="utf-8")
