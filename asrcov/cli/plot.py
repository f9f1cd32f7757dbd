"""`asrcov plot`: a plot of finished runs as PDF, SVG or PNG."""

import argparse

from asrcov.experiment.results import read_results
from asrcov.experiment.sweep import sweeps
from asrcov.report.drawing import figure_format, file_style, save
from asrcov.report.figures import plot_sweeps


def main(arguments: argparse.Namespace) -> int:
    figure_format(arguments.output)
    found = sweeps(read_results(arguments.folders), arguments.set)
    with file_style():
        save(plot_sweeps(found, arguments.kind), arguments.output)
    return 0
