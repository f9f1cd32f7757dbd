"""`asrcov table`: the tables of finished runs."""

import argparse

from asrcov.report import render


def main(arguments: argparse.Namespace) -> int:
    layout = {"rows": arguments.rows, "columns": arguments.columns, "set_name": arguments.set}
    print(render(arguments.folders, arguments.format, **layout), end="")
    return 0
