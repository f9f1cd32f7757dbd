"""The stages that decode a set, tune the weights on dev, and count errors."""

import time
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from asrcov.base import archive
from asrcov.base.arrays import Floats
from asrcov.base.records import stored
from asrcov.language import UNKNOWN
from asrcov.recognizer.engine import Engine
from asrcov.recognizer.listener import Heard, apply_mapping
from asrcov.scoring import count_errors
from asrcov.search import Aligner, Lattice, Weights
from asrcov.training.shards import Shard
from asrcov.training.system import System
from asrcov.training.workspace import Workspace

_LM_WEIGHTS = (7, 9, 11, 13, 15, 17, 19, 22, 26)
_PENALTIES = (-4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 5, 8)


@stored("decoded")
@dataclass(frozen=True)
class Decoded:
    """A shard after a pass."""

    shard: Shard
    file: Path
    """Each speaker's list of `Heard` or, after the last pass, each utterance's lattice."""
    seconds: float
    counts: dict[str, int]
    log_likelihood: float = 0.0
    """Of the references that could be aligned, which have `frames` frames."""
    frames: int = 0


def normalise(work: Workspace, engine: Engine, shards: list[Shard]) -> list[Decoded]:
    folder = work.folder

    def run(shard: Shard) -> Decoded:
        start, listener, speech = time.perf_counter(), engine.listener(), shard.speech()
        cepstra = [speech.cepstra[span] for span in speech.utterances()]
        heard = [engine.normalise(listener, cepstra[a:b]) for a, b in pairwise(speech.speakers)]
        file = folder.write(f"heard{shard.number}", heard)
        return Decoded(shard, file, time.perf_counter() - start, dict(listener.counts))

    return work.executor.map(run, shards, "First pass")


def with_lattices(work: Workspace, engine: Engine, normalised: list[Decoded]) -> list[Decoded]:
    """Return the first pass's features with the lattices of a second, for others to rescore."""
    folder = work.folder

    def run(first: Decoded) -> Decoded:
        start, listener = time.perf_counter(), engine.listener()
        heard = [engine.recognise(listener, speaker) for speaker in archive.view(first.file)]
        file = folder.write(f"heard{first.shard.number}", heard)
        return replace(first, file=file, seconds=first.seconds + time.perf_counter() - start)

    return work.executor.map(run, normalised, "Making lattices")


def decode(
    work: Workspace, engine: Engine, normalised: list[Decoded], confined: bool
) -> list[Decoded]:
    folder, known = work.folder, engine.language.compiler(engine.system)
    compiler = replace(known, words=known.lexicon.words)

    def run(first: Decoded) -> Decoded:
        listener = replace(engine.listener(), confined=confined)
        seconds, lattices, fit = 0.0, [], np.zeros(2)
        transcripts = iter(first.shard.speech().transcripts)
        aligner = Aligner(engine.system.model, compiler)
        for speaker in archive.view(first.file):
            start = time.perf_counter()
            heard = engine.recognise(listener, speaker)
            seconds += time.perf_counter() - start
            lattices += [utterance.lattice for utterance in heard]
            fit += sum(_fit(aligner, utterance, next(transcripts)) for utterance in heard)
        file = folder.write(f"lattices{first.shard.number}", lattices)
        counts = dict(listener.counts + Counter(first.counts))
        return Decoded(first.shard, file, first.seconds + seconds, counts, fit[0], int(fit[1]))

    return work.executor.map(run, normalised, "Decoding")


def _fit(aligner: Aligner, heard: Heard, words: tuple[str, ...]) -> Floats:
    """Return the log-likelihood of the reference's best path, with Jacobians, and its frames."""
    lexicon = aligner.compiler.lexicon
    sayable = UNKNOWN in lexicon or all(word in lexicon for word in words)
    if sayable and (path := aligner.path(heard.features, words, heard.mixtures)):
        frames = len(heard.features)
        return np.array([frames * heard.log_jacobian - path.acoustic_cost, frames])
    return np.zeros(2)


def tune(work: Workspace, engine: Engine, dev: list[Decoded]) -> Weights:
    words = engine.language.lm.words
    errors = work.executor.map_reduce(
        lambda decoded: _error_grid(archive.view(decoded.file), decoded.shard, words), dev
    )
    return _best(errors)[0]


def transcribe(
    work: Workspace, engine: Engine, decoded: list[Decoded]
) -> dict[str, tuple[str, ...]]:
    def run(part: Decoded) -> list[tuple[str, tuple[str, ...]]]:
        pairs = zip(part.shard.speech().ids, archive.view(part.file), strict=True)
        return [(name, tuple(engine.hypothesis(lattice)[0])) for name, lattice in pairs]

    return dict(sorted(pair for pairs in work.executor.map(run, decoded) for pair in pairs))


def rescored_wer(
    work: Workspace,
    engine: Engine,
    normalised: list[Decoded],
    decoded: list[Decoded],
    system: System,
) -> float:
    """Return a system's WER on another's lattices, without adaptation. It is a quick judge."""
    changed = replace(engine, system=system)

    def run(pair: tuple[Decoded, Decoded]) -> Floats:
        listener = changed.listener()
        heard = [u for speaker in archive.view(pair[0].file) for u in speaker]
        lattices = [
            listener.rescore(apply_mapping(system, replace(utterance, lattice=lattice))).lattice
            for utterance, lattice in zip(heard, archive.view(pair[1].file), strict=True)
        ]
        return _error_grid([x for x in lattices if x], pair[0].shard, engine.language.lm.words)

    errors = work.executor.map_reduce(run, list(zip(normalised, decoded, strict=True)))
    words = sum(len(words) for part in decoded for words in part.shard.speech().transcripts)
    return 100 * _best(errors)[1] / max(words, 1)


def _error_grid(lattices: list[Lattice], shard: Shard, words: tuple[str, ...]) -> Floats:
    """Return the errors of the best paths, (LM weights, penalties)."""
    grid = [Weights(*pair) for pair in product(_LM_WEIGHTS, _PENALTIES)]
    errors = np.zeros(len(grid))
    for lattice, reference in zip(lattices, shard.speech().transcripts, strict=True):
        known: dict[bytes, int] = {}
        for index, weights in enumerate(grid):
            path = lattice.words[lattice.best_path(weights)]
            if (key := path.tobytes()) not in known:
                spoken = [words[word] for word in path if word >= 0 and words[word] != UNKNOWN]
                known[key] = count_errors(reference, spoken).errors
            errors[index] += known[key]
    return errors.reshape(len(_LM_WEIGHTS), len(_PENALTIES))


def _best(errors: Floats) -> tuple[Weights, float]:
    """Return the floor of the widest valley, and not a lucky point, with its smoothed errors."""
    smoothed = np.pad(errors, 1, mode="edge")
    smoothed = (smoothed[:-2] + 2 * smoothed[1:-1] + smoothed[2:]) / 4
    smoothed = (smoothed[:, :-2] + 2 * smoothed[:, 1:-1] + smoothed[:, 2:]) / 4
    oddness = np.abs(np.log(np.array(_LM_WEIGHTS) / 15))[:, None] + np.abs(_PENALTIES) / 4
    row, column = np.unravel_index((smoothed + 0.01 * oddness).argmin(), errors.shape)
    return Weights(float(_LM_WEIGHTS[row]), float(_PENALTIES[column])), float(smoothed[row, column])
