"""`asrcov table` and `asrcov plot`: the tables and plots of finished runs."""

import argparse

from asrcov.results.load import read_results
from asrcov.results.summary import render


def table(arguments: argparse.Namespace) -> int:
    layout = {key: getattr(arguments, key) for key in ("rows", "columns", "baseline")}
    print(render(arguments.folders, arguments.format, set_name=arguments.set, **layout), end="")
    return 0


def plot(arguments: argparse.Namespace) -> int:
    from asrcov.results.drawing import figure_format, file_style, save
    from asrcov.results.figures import plot_results

    figure_format(arguments.output)
    results = read_results(arguments.folders)
    with file_style():
        figure = plot_results(results, arguments.set, arguments.kind, arguments.baseline)
        save(figure, arguments.output)
    return 0
