"""Runs the chosen studies in a lab, which need not have a database behind it."""

from . import city_studies, subset_studies
from .findings import ExperimentsReport
from .lab import Lab
from .settings import STUDIES

RUNNERS = {
    "scaling": subset_studies.scaling,
    "gap": subset_studies.gap,
    "abstraction": subset_studies.abstraction,
    "weekdays": city_studies.weekdays,
    "samples": city_studies.samples,
    "supply": city_studies.supply,
    "carriers": city_studies.carriers,
}


def run_studies(lab: Lab) -> ExperimentsReport:
    names = [name for name in STUDIES if name in lab.settings.studies]
    findings = tuple(RUNNERS[name](lab) for name in lab.each(names, STUDIES.__getitem__))
    return ExperimentsReport(lab.dates[0], tuple(sorted(lab.backends)), findings)
