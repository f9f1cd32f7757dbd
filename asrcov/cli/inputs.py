"""The model and the utterances that a command's arguments name."""

import argparse
import functools
import importlib
import logging
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from asrcov.base import InputError, listing
from asrcov.cli import starting_up
from asrcov.cli.output import Passage, delayed
from asrcov.corpus import AudioFile, Utterance
from asrcov.corpus.readers.layouts import MANIFEST, survey
from asrcov.corpus.readers.listing import token
from asrcov.corpus.source import Origin
from asrcov.frontend import Frontend
from asrcov.recognizer import Recognizer, Transcript

# Opening the model that a command names.


def open_model(arguments: argparse.Namespace) -> Recognizer:
    """Load the model, after the modules that the user asked for. A file never names its own."""
    for module in arguments.modules:
        sys.path.append(str(Path.cwd()))
        try:
            importlib.import_module(module.removesuffix(".py"))
        except (ImportError, ValueError, TypeError) as error:
            problem = f"{error}. Install its package, or run from the folder that holds it."
            raise InputError(f"--import {module}: {problem}") from None
    with starting_up():
        return Recognizer.load(arguments.model)


# The utterances that a command's argument names, and their places in their recordings.


def listed(
    name: str,
    arguments: argparse.Namespace,
    frontend: Frontend,
    need_words: bool = False,
    usual_set: str | None = None,
) -> tuple[Sequence[Utterance], list[str]]:
    """Return the utterances that one argument stands for, and the problems with the rest.

    Of a dataset with official sets, that is `--set`, or else any `usual_set`, or else all.
    """
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path's raises on a name such as ~take1)
    if not os.path.lexists(path):
        from asrcov.pipeline.choices import choice, groups

        if name in groups()["corpus"]:
            fold = choice("corpus", name).folds()[0]
            utterances = getattr(fold, arguments.set or arguments.built_in_set)
            frontend.checked_audio(utterances[0].audio)
            return utterances, []
    is_table = path.name in ("wav.scp", "feats.scp") or MANIFEST.fullmatch(path.name)
    if os.path.isdir(path) or is_table or need_words:  # noqa: PTH112 (and on a long name)
        found = survey(path, arguments.channel, need_words, frontend.stored_rate, arguments.tier)
        return found.chosen(arguments.set, usual_set), found.problems
    stem = token(path.stem) or "_"
    return [Utterance(stem, stem, (), frontend.audio_at(path, arguments.channel))], []


def origin_of(utterance: Utterance) -> Origin | None:
    """Return the layout's recording, or else the file. Simulated audio has neither."""
    if utterance.origin or not isinstance(audio := utterance.audio, AudioFile):
        return utterance.origin
    whole = replace(audio, start=0.0, end=None)
    return Origin(token(audio.path.stem) or "_", str((audio.channel or 0) + 1), whole)


def place_of(utterance: Utterance) -> tuple[Origin | None, float]:
    """Return the recording that an utterance is cut from, if any, and its start there."""
    if (origin := utterance.origin) and isinstance(utterance.audio, AudioFile):
        return origin, utterance.audio.start - origin.audio.start
    return None, 0.0


def with_own_clocks(utterances: Sequence[Utterance]) -> list[Utterance]:
    """Give each clip its own name where several share a recording, and nothing says when."""
    files: dict[tuple[str, str], set[Path]] = {}
    for origin in filter(None, (u.origin for u in utterances)):
        files.setdefault((origin.recording, origin.channel), set()).add(origin.audio.path)
    unplaced = {
        u.id: replace(u, origin=replace(u.origin, recording=u.id))
        for u in utterances
        if u.origin and len(files[u.origin.recording, u.origin.channel]) > 1
    }
    if unplaced:
        message = "These share a recording's id but not its file, so each keeps its own times: %s."
        logging.getLogger(__name__).warning(message, listing(unplaced))
    return [unplaced.get(u.id, u) for u in utterances]


def passages_of(
    results: Mapping[str, Transcript], placed: Mapping[str, Utterance], *, speakers: bool = False
) -> list[Passage]:
    """Put the `placed` utterances on their recordings' clocks, and leave the rest on their own.

    With `speakers`, a passage has the name of its speaker, if the corpus gives one.
    """
    passages, seconds = [], functools.cache(lambda audio: audio.seconds)
    for name, own in results.items():
        origin, start = place_of(placed[name]) if name in placed else (None, 0.0)
        if origin:
            own, speaker = delayed(own, start), placed[name].speaker
            named = speaker if speakers and speaker != name else ""
            whole = seconds(origin.audio)
            passages.append(
                Passage(origin.recording, own.words, whole, origin.channel, named, own.gaps)
            )
        else:
            passages.append(Passage(name, own.words, own.seconds, gaps=own.gaps))
    return sorted(passages, key=lambda p: (p.recording, p.channel)) if placed else passages
