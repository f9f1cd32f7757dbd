"""`asrcov table`: the tables of finished runs."""

import argparse

from asrcov.report import load_results, render


def main(arguments: argparse.Namespace) -> int:
    print(render(load_results(arguments.folders), arguments.format), end="")
    return 0
