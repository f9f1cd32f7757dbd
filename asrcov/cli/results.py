"""`asrcov table` and `asrcov plot`: the tables and plots of finished runs."""

import argparse

from asrcov.results.formats import render
from asrcov.results.load import read_results


def table(arguments: argparse.Namespace) -> int:
    layout = {"rows": arguments.rows, "columns": arguments.columns, "set_name": arguments.set}
    print(render(arguments.folders, arguments.format, **layout), end="")
    return 0


def plot(arguments: argparse.Namespace) -> int:
    from asrcov.results.drawing import figure_format, file_style, save
    from asrcov.results.figures import plot_results

    figure_format(arguments.output)
    results = read_results(arguments.folders)
    with file_style():
        save(plot_results(results, arguments.set, arguments.kind), arguments.output)
    return 0
