"""The model and the utterances that a command's arguments name."""

import argparse
import functools
import importlib
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from asrcov.base import InputError
from asrcov.cli import starting_up
from asrcov.cli.output import Passage, delayed
from asrcov.corpus import AudioFile, Utterance, read_utterances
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
    name: str, arguments: argparse.Namespace, frontend: Frontend, need_words: bool = False
) -> tuple[Sequence[Utterance], list[str]]:
    """Return the utterances that one argument stands for, and the problems with the rest."""
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path's raises on a name such as ~take1)
    is_table = path.name in ("wav.scp", "feats.scp") or MANIFEST.fullmatch(path.name)
    if os.path.isdir(path) or is_table:  # noqa: PTH112 (and on a long name)
        listing = survey(path, arguments.channel, need_words, frontend.stored_rate)
        return listing.utterances, listing.problems
    if not os.path.lexists(path):
        from asrcov.pipeline.choices import choice, groups

        if name in groups()["corpus"]:
            utterances = getattr(choice("corpus", name).folds()[0], arguments.set)
            frontend.checked_audio(utterances[0].audio)
            return utterances, []
    if need_words:  # The transcript lies beside the file.
        return read_utterances(path, arguments.channel, True, frontend.stored_rate), []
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
