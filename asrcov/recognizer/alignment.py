"""The times of known words, and of their phones."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.errors import InputError, listing
from asrcov.corpus import Audio, AudioFile
from asrcov.hmm import AcousticModel
from asrcov.hmm.alignment import ENDS_PHONE
from asrcov.language import UNKNOWN, Lexicon
from asrcov.recognizer.engine import Engine
from asrcov.recognizer.listener import Heard, apply_mapping
from asrcov.recognizer.recordings import parts, span_seconds
from asrcov.recognizer.transcript import Phone, Word
from asrcov.recognizer.wording import pronounce
from asrcov.search import Aligner, GraphCompiler, Lattice, Weights

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Reading:
    """A whole recording, projected, and the words that are said in it."""

    name: str
    words: tuple[str, ...]
    features: Floats
    frames: Ints

    @classmethod
    def all_of(
        cls, engine: Engine, recordings: Sequence[Audio], texts: Sequence[Sequence[str]]
    ) -> list["Reading"]:
        """Return one speaker's readings."""
        pieces = [piece for part in parts(engine.analysis, recordings) for piece in part]
        readings, project = [], engine.system.projection
        nothing = np.zeros((0, engine.system.model.mixtures.gaussians.means.shape[1]), np.float32)
        for index, (audio, text) in enumerate(zip(recordings, texts, strict=True)):
            own = [piece for piece in pieces if piece.recording == index]
            features = [project(p.cepstra, np.array([0, len(p.cepstra)])) for p in own]
            frames = np.concatenate([np.zeros(0, np.int64), *(piece.frames for piece in own)])
            name = str(audio.path) if isinstance(audio, AudioFile) else f"recording {index + 1}"
            words = engine.language.vocabulary.spell(text)
            readings.append(cls(name, words, np.vstack([nothing, *features]), frames))
        return readings


def force(engine: Engine, readings: Sequence[Reading], added: Lexicon | None) -> list[Lattice]:
    """Return the best path through each of one speaker's readings, all of which have frames."""
    system, compiler = engine.system, _compiler(engine, readings, added)

    def aligned(model: AcousticModel, heard: Sequence[Heard]) -> list[Lattice]:
        aligner, paths = Aligner(model, compiler), []
        for reading, utterance in zip(readings, heard, strict=True):
            if not (path := aligner.align(utterance.features, reading.words)):
                raise misfit(reading)
            paths.append(path)
        return paths

    heard = [Heard(reading.features) for reading in readings]
    if space := system.speaker_space:
        heard = [
            replace(utterance, lattice=path, mixtures=space.unadapted.mixtures)
            for utterance, path in zip(heard, aligned(space.unadapted, heard), strict=True)
        ]
        heard = replace(engine.listener(), model=space.adapted).with_fmllr(heard, "sat")
    return aligned(system.model, [apply_mapping(system, utterance) for utterance in heard])


def timed_words(engine: Engine, reading: Reading, path: Lattice) -> tuple[Word, ...]:
    tree, texts, words = engine.system.model.tree, iter(reading.words), []
    arcs = path.best_path(Weights())
    alignment = path.alignment(arcs)
    states, bounds = alignment.states, alignment.spans(ENDS_PHONE)
    for arc in arcs[path.words[arcs] >= 0]:
        first, end = path.times[[path.sources[arc], path.targets[arc]]]
        own = bounds[np.searchsorted(bounds, first) : np.searchsorted(bounds, end) + 1]
        phones = tuple(
            Phone(tree.topology.phones[tree.phones[states[a]]], *span_seconds(reading.frames, a, b))
            for a, b in pairwise(own)
        )
        words.append(Word(next(texts), phones[0].start, phones[-1].end, 1.0, phones))
    return tuple(words)


def misfit(reading: Reading) -> InputError:
    problem = f"its {len(reading.words)} words do not fit the audio. Check that they go together."
    return InputError.at(reading.name, None, problem)


def _compiler(engine: Engine, readings: Sequence[Reading], added: Lexicon | None) -> GraphCompiler:
    said = {word for reading in readings for word in reading.words}
    lexicon = pronounce(engine, {*said, UNKNOWN}, added)
    if missing := listing(sorted(said - set(lexicon.words))):
        if UNKNOWN not in lexicon:
            raise InputError(
                f"The model has no pronunciation of {missing}. "
                "Give a lexicon in the phones that `asrcov info` lists."
            )
        log.warning("With no pronunciation, these are aligned as %s: %s", UNKNOWN, missing)
    return GraphCompiler(engine.system.model.tree, lexicon, lexicon.words, engine.system.pauses)
