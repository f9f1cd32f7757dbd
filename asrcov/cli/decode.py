"""`asrcov decode`: transcripts of files, folders and corpora."""

import argparse
import logging
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrcov.base.errors import InputError
from asrcov.cli.model import open_model
from asrcov.cli.output import check_destination, write
from asrcov.corpus import AudioFile, Utterance
from asrcov.corpus.readers.layouts import survey
from asrcov.corpus.readers.listing import token

log = logging.getLogger(__name__)

_SHORT_SECONDS = 10.0
_TABLE = re.compile(r"wav\.scp|.*\.(csv|tsv|jsonl?)(\.gz)?", re.IGNORECASE)


def main(arguments: argparse.Namespace) -> int:
    problems: list[str] = []

    def report(problem: InputError | str) -> None:
        problems.append(str(problem))
        log.error("asrcov: %s", problem)

    recognizer, sources = open_model(arguments), {}
    for name in arguments.inputs:
        try:
            sources[name], found = _listed(name, arguments)
        except InputError as error:
            found = [str(error)]
        for problem in found:
            report(problem)
    utterances = _pooled(sources, arguments.one_speaker)
    check_destination(arguments.format, arguments.output, len(utterances))
    lm, lexicon, words = arguments.lm, arguments.lexicon, arguments.words
    recognizer = recognizer.with_language(lm=lm, lexicon=lexicon, words=words)
    results = recognizer.transcribe_corpus(utterances, workers=arguments.workers, on_error=report)
    if results:
        write(results, arguments.format, arguments.output)
    alone = len({utterance.speaker for utterance in utterances}) == len(utterances)
    short = sum(transcript.seconds < _SHORT_SECONDS for transcript in results.values())
    if alone and short > 1 and recognizer.model.frontend.settings.cmvn == "speaker":
        log.info("If these short recordings are one speaker's, --one-speaker is more accurate.")
    return 2 if problems else 0


def _listed(name: str, arguments: argparse.Namespace) -> tuple[Sequence[Utterance], list[str]]:
    """Return the utterances that one argument stands for, and the problems with the rest."""
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path's raises on a name such as ~take1)
    if os.path.isdir(path) or _TABLE.fullmatch(path.name):  # noqa: PTH112 (and on a long name)
        listing = survey(path, arguments.channel, need_words=False)
        return listing.utterances, listing.problems
    if not os.path.lexists(path):
        from asrcov.pipeline.choices import choice, groups

        if name in groups()["corpus"]:
            return getattr(choice("corpus", name).folds()[0], arguments.set), []
    stem = token(path.stem) or "_"
    return [Utterance(stem, stem, (), AudioFile(path, channel=arguments.channel))], []


def _pooled(sources: dict[str, Sequence[Utterance]], one_speaker: bool) -> list[Utterance]:
    """Join the arguments' utterances. An id that several share is prefixed with its folder."""
    counts = Counter(utterance.id for part in sources.values() for utterance in part)
    pooled: dict[str, Utterance] = {}
    for number, (source, part) in enumerate(sources.items()):
        folder = Path(source) if part[1:] else Path(source).parent
        for utterance in part:
            name = utterance.id if counts[utterance.id] == 1 else token(str(folder / utterance.id))
            while name in pooled:
                name += "+"
            speaker = "" if one_speaker else f"{number} {utterance.speaker}"
            pooled[name] = replace(utterance, id=name, speaker=speaker)
    return list(pooled.values())
