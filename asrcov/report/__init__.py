"""Experiments, and the tables, plots and reports of their results."""

from asrcov.report.experiment import Experiment
from asrcov.report.experiment_file import experiment_names
from asrcov.report.formats import FORMATS, render
from asrcov.report.page import write_report
from asrcov.report.results import FORMAT_VERSION, Result, load_results

__all__ = [
    "FORMATS",
    "FORMAT_VERSION",
    "Experiment",
    "Result",
    "experiment_names",
    "load_results",
    "render",
    "write_report",
]
