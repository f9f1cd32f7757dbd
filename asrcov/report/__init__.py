"""The tables, plots and report of the results in some folders."""

from asrcov.report.formats import FORMATS, render
from asrcov.report.page import write_report

__all__ = ["FORMATS", "render", "write_report"]
