"""Print a Markdown table of speeds and targets. Fail if a peer's output differs from ours."""

import argparse
import sys
import tempfile
from pathlib import Path

from asrcov.parallel.executor import one_blas_thread
from scripts.bench import baum_welch, commands, english, growth, mfcc, scoring, search
from scripts.bench.measure import Absent, Disagreement, Row
from scripts.bench.setting import Setting

KINDS = {
    "limit": [scoring.limit],
    "scoring": [scoring.sklearn, scoring.kaldi],
    "baum_welch": [baum_welch.rows],
    "mfcc": [mfcc.psf, mfcc.kaldi],
    "search": [search.alignment, search.decoding],
    "workers": [commands.workers],
    "commands": [commands.sweep, commands.usage, commands.one_file],
    "english": [english.rows],
    "growth": [growth.rows],
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m scripts.bench", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="toy sizes, whose times mean nothing")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=KINDS,
        default=[name for name in KINDS if name != "growth"],
        metavar="NAME",
        help=f"of {', '.join(KINDS)}; by default all but growth",
    )
    arguments, status = parser.parse_args(), 0
    print(Row.HEADER)
    with tempfile.TemporaryDirectory(prefix="asrcov-bench-") as folder, one_blas_thread():
        setting = Setting(Path(folder), arguments.quick)
        for name in arguments.only:
            for rows in KINDS[name]:
                try:
                    for row in rows(setting):
                        print(row, flush=True)
                except Absent as reason:
                    print(f"| {name} | | skipped | | | | {reason} |", flush=True)
                except Disagreement as reason:
                    print(f"| {name} | | failed | | | no | {reason} |", flush=True)
                    status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
