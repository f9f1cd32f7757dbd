"""`asrcov fetch`: download corpora, and print where they are."""

import argparse
import logging

from asrcov.corpus import fetch

log = logging.getLogger(__name__)


def main(arguments: argparse.Namespace) -> int:
    for name in arguments.names:
        if paths := fetch(name, arguments.mirror):
            print(*paths, sep="\n")
        else:
            log.info("%s comes with asrcov, so there is nothing to download.", name)
    return 0
