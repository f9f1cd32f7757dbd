"""`asrcov list`: corpora, experiments, and the choices of each group."""

import argparse

from asrcov.base import InputError, listing
from asrcov.cli.columns import columns
from asrcov.pipeline.choices import defaults, groups


def main(arguments: argparse.Namespace) -> int:
    known, usual = groups(), defaults()
    topics = ["corpus", *(group for group in known if group != "corpus"), "experiments"]
    topic = {"corpora": "corpus", "experiment": "experiments"}.get(arguments.topic, arguments.topic)
    if topic == "downloads":
        from asrcov.corpus.datasets.downloads import DOWNLOADS

        print(*DOWNLOADS, sep="\n")
        return 0
    if topic and topic not in topics:
        raise InputError(
            f'"{topic}" is unknown. Choose from {listing([*topics, "downloads"], 20)}.'
        )
    sections = []
    for name in [topic] if topic else topics:
        if name == "experiments":
            from asrcov.sweep.grid_file import experiment_names

            heading, choices = "+experiment=", experiment_names()
        else:
            heading, choices = f"{name}= (default {usual[name]})", known[name]
        sections.append(f"{heading}\n" + columns((("", *row) for row in choices.items()), left=3))
    print(*sections, sep="\n\n")
    return 0
