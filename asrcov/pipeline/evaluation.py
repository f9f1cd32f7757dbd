"""The stages that decode a set, tune the weights on dev, and count errors."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from asrcov.base import Bools, Floats, archive, stored
from asrcov.base.archive import Deflated
from asrcov.recognizer import DecodedUtterance, DecodingModel, Language, System, Utterances
from asrcov.recognizer.decoding import best_words, normalise_speaker, project, second_pass, together
from asrcov.scoring import count_errors
from asrcov.search import Aligner, Lattice, Weights
from asrcov.training import Shard, Workspace
from asrcov.transforms import Affine

_LM_WEIGHTS = (7, 9, 11, 13, 15, 17, 19, 22, 26)
_PENALTIES = (-4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 5, 8)
_NEARBY_FRAMES = 4


@stored("decoded")
@dataclass(frozen=True)
class Decoded:
    """A shard after a pass."""

    shard: Shard
    file: Path
    """Compressed: a list of `_Speaker` or, after the last pass, of each utterance's lattice."""
    seconds: float
    """Of CPU time, in all passes so far."""
    counts: dict[str, int]
    log_likelihood: float = 0.0
    """Of the references that could be aligned, which have `frames` frames."""
    frames: int = 0

    def content(self) -> list[Any]:
        deflated: Deflated[list[Any]] = archive.view(self.file)
        return deflated.inflated()


@stored("decoded_speaker")
@dataclass(frozen=True, eq=False)
class _Speaker:
    """What the passes have found, without the features, which are quickly made again."""

    transform: Affine | None
    lattices: list[Lattice | None]
    shortlists: list[Bools | None]

    @classmethod
    def of(cls, transform: Affine | None, utterances: Utterances) -> "_Speaker":
        return cls(transform, [u.lattice for u in utterances], [u.shortlist for u in utterances])

    def utterances(self, projected: Utterances) -> Utterances:
        if transform := self.transform:
            log_jacobian = projected[0].log_jacobian + transform.log_determinant
            projected = [DecodedUtterance(transform(u.features), log_jacobian) for u in projected]
        found = zip(projected, self.lattices, self.shortlists, strict=True)
        return [replace(u, lattice=lattice, shortlist=listed) for u, lattice, listed in found]


def _projected(system: System, shard: Shard) -> Iterator[Utterances]:
    """Yield each speaker's utterances, as they are before any pass."""
    speech = shard.speech()
    cepstra = [speech.cepstra[span] for span in speech.utterances()]
    return (project(system, cepstra[a:b]) for a, b in pairwise(speech.speakers))


def _speakers(system: System, first: Decoded) -> Iterator[tuple[_Speaker, Utterances]]:
    """Yield each speaker, with their utterances as the first pass left them."""
    for speaker, projected in zip(first.content(), _projected(system, first.shard), strict=True):
        yield speaker, speaker.utterances(projected)


def run_first_pass(work: Workspace, model: DecodingModel, shards: list[Shard]) -> list[Decoded]:
    """Return each speaker's transform and lattices. Systems share them with a recipe."""
    folder = work.folder

    def run(shard: Shard) -> Decoded:
        start, decoding = time.thread_time(), model.decoding_pass()
        speakers = [
            _Speaker.of(*normalise_speaker(model, utterances, decoding))
            for utterances in _projected(model.system, shard)
        ]
        file = folder.write(f"speakers{shard.number}", Deflated.of(speakers))
        return Decoded(shard, file, time.thread_time() - start, dict(decoding.counts))

    return work.executor.map(run, shards, "First pass")


def with_shortlists(work: Workspace, model: DecodingModel, first: list[Decoded]) -> list[Decoded]:
    """Return the first pass's results, with the states that a baseline's lattices visit."""
    folder, states = work.folder, len(model.system.model.tree)

    def run(part: Decoded) -> Decoded:
        decoding, speakers = model.decoding_pass(), []
        for speaker, utterances in _speakers(model.system, part):
            lattices = (utterance.lattice for utterance in second_pass(model, utterances, decoding))
            listed = [own.shortlist(states, _NEARBY_FRAMES) if own else None for own in lattices]
            speakers.append(replace(speaker, shortlists=listed))
        return replace(
            part, file=folder.write(f"speakers{part.shard.number}", Deflated.of(speakers))
        )

    return work.executor.map(run, first, "Decoding with the baseline")


def run_second_pass(work: Workspace, model: DecodingModel, first: list[Decoded]) -> list[Decoded]:
    folder, known = work.folder, model.language.compiler(model.system)
    compiler = replace(known, words=known.lexicon.words)

    def run(part: Decoded) -> Decoded:
        decoding = model.decoding_pass()
        seconds, lattices, fit = 0.0, [], np.zeros(2)
        transcripts = iter(part.shard.speech().transcripts)
        aligner = Aligner(model.system.model, compiler)
        speakers = (speaker for _, speaker in _speakers(model.system, part))
        for group in (group for speaker in speakers for group in together(model, speaker)):
            start = time.thread_time()
            utterances = second_pass(model, group, decoding)
            seconds += time.thread_time() - start
            lattices += [utterance.lattice for utterance in utterances]
            fit += sum(_fit(aligner, utterance, next(transcripts)) for utterance in utterances)
        file = folder.write(f"lattices{part.shard.number}", Deflated.of(lattices))
        counts = dict(decoding.counts + Counter(part.counts))
        return Decoded(part.shard, file, part.seconds + seconds, counts, fit[0], int(fit[1]))

    return work.executor.map(run, first, "Decoding")


def _fit(aligner: Aligner, utterance: DecodedUtterance, words: tuple[str, ...]) -> Floats:
    """Return the log-likelihood of the reference's best path, with Jacobians, and its frames."""
    sayable = aligner.compiler.can_say(words)
    if sayable and (path := aligner.path(utterance.features, words, utterance.mixtures)):
        frames = len(utterance.features)
        return np.array([frames * utterance.log_jacobian - path.acoustic_cost, frames])
    return np.zeros(2)


def tune(work: Workspace, model: DecodingModel, dev: list[Decoded]) -> Weights:
    errors = work.executor.map_reduce(
        lambda decoded: _error_grid(decoded.content(), decoded.shard, model.language), dev
    )
    return _best(errors)[0]


def transcribe(
    work: Workspace, model: DecodingModel, decoded: list[Decoded]
) -> dict[str, tuple[str, ...]]:
    def run(part: Decoded) -> list[tuple[str, tuple[str, ...]]]:
        pairs = zip(part.shard.speech().ids, part.content(), strict=True)
        return [(name, tuple(best_words(model, lattice)[0])) for name, lattice in pairs]

    return dict(sorted(pair for pairs in work.executor.map(run, decoded) for pair in pairs))


def rescored_wer(
    work: Workspace,
    model: DecodingModel,
    first: list[Decoded],
    decoded: list[Decoded],
    system: System,
) -> float:
    """Return a system's WER on another's lattices, without adaptation. It is a quick judge."""
    changed = replace(model, system=system)

    def run(pair: tuple[Decoded, Decoded]) -> Floats:
        decoding = changed.decoding_pass()
        utterances = [u for _, speaker in _speakers(system, pair[0]) for u in speaker]
        lattices = [
            decoding.rescore(replace(utterance, lattice=lattice).mapped(system.mapping)).lattice
            for utterance, lattice in zip(utterances, pair[1].content(), strict=True)
        ]
        return _error_grid([x for x in lattices if x], pair[0].shard, model.language)

    errors = work.executor.map_reduce(run, list(zip(first, decoded, strict=True)))
    references = (words for part in decoded for words in part.shard.speech().transcripts)
    words = sum(len(model.language.vocabulary.scored(words)) for words in references)
    return 100 * _best(errors)[1] / max(words, 1)


def _error_grid(lattices: list[Lattice], shard: Shard, language: Language) -> Floats:
    """Return the errors of the best paths, (LM weights, penalties)."""
    grid = [Weights(*pair) for pair in product(_LM_WEIGHTS, _PENALTIES)]
    errors, words, scored = np.zeros(len(grid)), language.lm.words, language.vocabulary.scored
    for lattice, reference in zip(lattices, map(scored, shard.speech().transcripts), strict=True):
        known: dict[bytes, int] = {}
        for index, weights in enumerate(grid):
            path = lattice.words[lattice.best_path(weights)]
            if (key := path.tobytes()) not in known:
                spoken = scored([words[word] for word in path if word >= 0])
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
