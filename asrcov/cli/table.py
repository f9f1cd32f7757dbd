"""`asrcov table`: the tables of finished runs."""

import argparse

from asrcov.report import render


def main(arguments: argparse.Namespace) -> int:
    print(render(arguments.folders, arguments.format), end="")
    return 0
