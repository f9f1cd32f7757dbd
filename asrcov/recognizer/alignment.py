"""The alignment of transcripts that may be wrong in places, adapted to their speaker."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from asrcov.base import Bools, Floats, InputError, Ints, counted, listing
from asrcov.corpus import Audio, AudioFile
from asrcov.hmm import ENDS_PHONE, MARKS
from asrcov.hmm.model import UNALIGNED
from asrcov.language import UNKNOWN, Lexicon
from asrcov.recognizer.adaptation import DecodedUtterance, fit_fmllr
from asrcov.recognizer.model import DecodingModel
from asrcov.recognizer.recordings import MAX_WHOLE_SECONDS, extract_cepstra, span_seconds
from asrcov.recognizer.system import SpeakerSpace
from asrcov.recognizer.transcript import Gap, Phone, Transcript, Word
from asrcov.recognizer.vocabulary import pronounce
from asrcov.search import GraphCompiler, Lattice
from asrcov.search.gaps.aligner import GapAligner, GappedPath
from asrcov.transforms import Affine

# Recordings and their transcripts, as the aligner takes them.

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class AlignmentInput:
    """A whole recording, projected, and the words that are said in it."""

    words: tuple[str, ...]
    features: Floats
    frames: Ints

    @classmethod
    def all_of(
        cls, model: DecodingModel, recordings: Sequence[Audio], texts: Sequence[Sequence[str]]
    ) -> list["AlignmentInput"]:
        """Return one speaker's inputs."""
        segments = [s for part in extract_cepstra(model.frontend, recordings) for s in part]
        inputs = []
        nothing = np.zeros((0, model.system.model.mixtures.gaussians.means.shape[1]), np.float32)
        for index, text in enumerate(texts):
            own = [segment for segment in segments if segment.recording == index]
            features = [model.system.project(segment.cepstra) for segment in own]
            frames = np.concatenate([np.zeros(0, np.int64), *(segment.frames for segment in own)])
            words = model.language.vocabulary.spell(text)
            inputs.append(cls(words, np.vstack([nothing, *features]), frames))
        return inputs


def misfit(name: str, words: int) -> InputError:
    said = counted(words, "word does", "words do")
    return InputError.at(name, None, f"its {said} not fit the audio. Check that they go together.")


def name_of(audio: Audio, index: int = 0) -> str:
    return str(audio.path) if isinstance(audio, AudioFile) else f"recording {index + 1}"


def compiler_for(
    model: DecodingModel, texts: Iterable[Sequence[str]], added: Lexicon | None, fate: str = ""
) -> GraphCompiler:
    """Return a compiler of these texts' words. With no `fate` for others, it must say them all."""
    said = {word for text in texts for word in model.language.vocabulary.spell(text)}
    lexicon = pronounce(model, {*said, UNKNOWN}, added)
    if missing := listing(sorted(said - set(lexicon.words))):
        if UNKNOWN not in lexicon and not fate:
            raise InputError(
                f"The model has no pronunciation of {missing}. "
                "Give a lexicon in the phones that `asrcov info` lists."
            )
        fate = f"aligned as {UNKNOWN}" if UNKNOWN in lexicon else fate
        log.warning("With no pronunciation, these are %s: %s", fate, missing)
    return GraphCompiler(model.system.model.tree, lexicon, lexicon.words, model.system.pauses)


_ADAPTATION_FRAMES = 30_000


@dataclass(frozen=True, eq=False)
class _Task:
    """An input that has frames."""

    given: AlignmentInput
    times: Floats
    places: Ints
    """In the transcript, of the words that can be said."""
    numbers: list[int]
    anchors: Ints | None = None


@dataclass(frozen=True, eq=False)
class SpeakerAligner:
    """Aligns roughly, estimates fMLLR from the words that were found, and aligns again."""

    model: DecodingModel
    compiler: GraphCompiler
    gaps: bool = True

    def transcripts(
        self, recordings: Sequence[Audio], texts: Sequence[Sequence[str]]
    ) -> list[Transcript]:
        """Return the alignments of one speaker's recordings."""
        paths = self._paths(recordings, texts)
        return [
            transcript_of(self.model, given, path, audio.seconds)
            for (given, path), audio in zip(paths, recordings, strict=True)
        ]

    def supervision(
        self, recordings: Sequence[Audio], texts: Sequence[Sequence[str]]
    ) -> Iterator[tuple[Floats, Lattice]]:
        """Yield each recording's projected features and its path, both without the gaps."""
        for index, (given, path) in enumerate(self._paths(recordings, texts)):
            if len(given.frames) and given.words and (not path or path.words.max() < 0):
                raise misfit(name_of(recordings[index], index), len(given.words))
            if path and (kept := path.labels != UNALIGNED).any():
                yield given.features[kept], _one_arc(path.labels[kept])

    def _paths(
        self, recordings: Sequence[Audio], texts: Sequence[Sequence[str]]
    ) -> list[tuple[AlignmentInput, GappedPath | None]]:
        inputs = AlignmentInput.all_of(self.model, recordings, texts)
        tasks = [self._task(given) for given in inputs if len(given.frames)]
        affine = self._adaptation(tasks)
        paths = {task.given: self._final_path(task, affine) for task in tasks}
        return [(given, paths.get(given)) for given in inputs]

    def _task(self, given: AlignmentInput) -> _Task:
        words = given.words
        places = np.flatnonzero([self.compiler.can_say([word]) for word in words])
        numbers = self.compiler.numbers([words[place] for place in places])
        task = _Task(given, given.frames / self._final.frames_per_second, places, numbers)
        if not self.gaps:
            return task
        features = given.features if self._space else self._mapped(given.features)
        return replace(task, anchors=self._first.anchors(features, numbers))

    def _adaptation(self, tasks: Sequence[_Task]) -> Affine | None:
        if not self._space:
            return None
        features, labels = [], []
        for task in tasks:
            path = self._first.path(task.given.features, task.times, task.numbers, task.anchors)
            if path and (found := path.words >= 0).any():
                features.append(task.given.features[found])
                labels.append(path.labels[found])
        if not labels:
            return None
        step = sum(map(len, labels)) // _ADAPTATION_FRAMES + 1
        unadapted, target = self._space.unadapted, self._space.adapted
        lattice = _one_arc(np.concatenate(labels)[::step].copy())
        utterance = DecodedUtterance(np.vstack(features)[::step], 0.0, lattice, unadapted.mixtures)
        decoding = self.model.decoding_pass(self.compiler.transcript([]))  # It only rescores.
        return fit_fmllr([utterance], replace(decoding, model=target))[0]

    def _final_path(self, task: _Task, affine: Affine | None) -> GappedPath | None:
        """Return the path. A short recording of other words is forced, to show how they fit."""
        features = self._mapped(affine(task.given.features) if affine else task.given.features)
        path = self._final.path(features, task.times, task.numbers, task.anchors)
        short = task.times[-1] <= MAX_WHOLE_SECONDS
        if path and short and self.gaps and is_mismatch(path, len(task.numbers)):
            path = self._final.path(features, task.times, task.numbers, None)
        return path and path._replace(words=np.append(task.places, -1)[path.words])

    def _mapped(self, features: Floats) -> Floats:
        """Apply any mapping to pieces no longer than those that are decoded."""
        if not (mapping := self.model.system.mapping):
            return features
        count = int(len(features) // (MAX_WHOLE_SECONDS * self._final.frames_per_second)) + 1
        pieces = [mapping.apply(piece)[0] for piece in np.array_split(features, count)]
        return np.vstack(pieces, dtype=np.float32)

    @cached_property
    def _space(self) -> SpeakerSpace | None:
        return self.model.system.fmllr_space

    @cached_property
    def _first(self) -> GapAligner:
        model = self._space.unadapted if self._space else self.model.system.model
        return replace(self._final, model=model.with_mixtures(model.mixtures.rough()))

    @cached_property
    def _final(self) -> GapAligner:
        model, ways = self.model.system.model, self.compiler.lexicon.pronunciations
        is_speech, index = self.model.language.vocabulary.is_speech, model.tree.topology.index

        def states(words: Sequence[str]) -> Bools:
            phones = {index[p] for word in words for way in ways.get(word, ()) for p in way.phones}
            return np.isin(model.tree.phones, list(phones))

        spoken, unknown = states([word for word in ways if is_speech(word)]), states([UNKNOWN])
        tags = states([word for word in ways if word != UNKNOWN and not is_speech(word)])
        rate = self.model.frontend.settings.frames_per_second
        return GapAligner(model, self.compiler, rate, tags & ~spoken & ~unknown, unknown & ~spoken)


def _one_arc(labels: Ints) -> Lattice:
    first, cost = np.zeros(1, np.int32), np.zeros(1)
    return Lattice(np.array([0, len(labels)]), first, first + 1, first, cost, cost, labels)


# From a path with gaps to timed words, how well each fits, and what was passed over.

POOR_FIT = 0.5

_EVEN_LOSS, _STEEPNESS = 0.28, 18.0
"""Of the logistic curve from a word's loss, as a share of its contrast, to its confidence."""
_LEAST_SOUND_SECONDS = 0.25
"""A gap with less, such as a click or a breath, is a pause."""
_MOST_WARNINGS, _MOST_QUOTED = 10, 12


def transcript_of(
    model: DecodingModel, given: AlignmentInput, path: GappedPath | None, seconds: float
) -> Transcript:
    """Return the words and gaps of a path. With no path, all the text is one gap.

    The fit is the words' mean confidence, with 0 for any that was not found, times the share of
    the speech that has text.
    """
    texts, frames = given.words, given.frames
    if path is None:
        lost = Gap(" ".join(texts), 0.0, seconds if len(frames) else 0.0)
        return Transcript((), seconds, (lost,) if texts else (), float(not texts))
    tree, rate = model.system.model.tree, model.frontend.settings.frames_per_second
    names = [tree.topology.phones[phone] for phone in tree.phones]
    words: list[Word] = []
    gaps, unheard, stray, done, place = [], _untranscribed(path), 0, 0, 0
    for found, first, end in (*_spans(path), (len(texts), len(frames), len(frames))):
        sound, text = done + np.flatnonzero(unheard[done:first]), " ".join(texts[place:found])
        if len(sound) >= _LEAST_SOUND_SECONDS * rate:
            gaps.append(Gap(text, *span_seconds(frames, sound[0], sound[-1] + 1, rate)))
            stray += len(sound)
        elif text:
            gaps.append(Gap(text, *2 * [words[-1].end if words else 0.0]))
        done, place = end, found + 1
        if found < len(texts):
            ends = first + 1 + np.flatnonzero(path.labels[first : end - 1] % MARKS >= ENDS_PHONE)
            phones = tuple(
                Phone(names[path.labels[a] // MARKS], *span_seconds(frames, a, b, rate))
                for a, b in pairwise([first, *ends, end])
            )
            confidence = _confidence(path.losses[first:end].sum(), path.contrasts[first:end].sum())
            words.append(Word(texts[found], phones[0].start, phones[-1].end, confidence, phones))
    right = sum(word.confidence for word in words) / len(texts) if texts else 1.0
    covered = 1 - stray / max(stray + int(np.count_nonzero(path.words >= 0)), 1)
    return Transcript(tuple(words), seconds, tuple(gaps), round(right * covered, 4))


def is_mismatch(path: GappedPath, words: int) -> bool:
    """Return whether most of the text and most of the speech were passed over."""
    found = sum(1 for _ in _spans(path))
    return bool(2 * found < words and 2 * _untranscribed(path).sum() >= path.speech.sum())


def warn_of_faults(name: str, transcript: Transcript) -> None:
    """Log what one alignment passed over, and whether it fits badly."""
    for gap in transcript.gaps[:_MOST_WARNINGS]:
        log.warning("%s: %s.", name, _described(gap))
    if rest := transcript.gaps[_MOST_WARNINGS:]:
        log.warning("%s: and %s, which JSON lists.", name, counted(len(rest), "more gap"))
    if (transcript.fit or 0) < POOR_FIT:
        message = "%s: the transcript's fit is only %.2f. Check that it goes with the audio."
        log.warning(message, name, transcript.fit)


def _described(gap: Gap) -> str:
    words, sound = gap.text.split(), f"from {gap.start:.2f} to {gap.end:.2f} s"
    if not words:
        return f"the sound {sound} has no text"
    half = _MOST_QUOTED // 2
    quoted = " ".join([*words[:half], "...", *words[-half:]] if words[_MOST_QUOTED:] else words)
    place = f"in the sound {sound}" if gap.end > gap.start else f"at {gap.start:.2f} s"
    return f'{counted(len(words), "word is", "words are")} not found {place}: "{quoted}"'


def _spans(path: GappedPath) -> Iterator[tuple[int, int, int]]:
    """Yield each word's place in the transcript, its first frame and the one after its last."""
    bounds = np.flatnonzero(np.diff(path.words, prepend=-2, append=-2)).tolist()
    return ((int(path.words[a]), a, b) for a, b in pairwise(bounds) if path.words[a] >= 0)


def _untranscribed(path: GappedPath) -> Bools:
    return np.asarray((path.labels == UNALIGNED) & path.speech)


def _confidence(loss: float, contrast: float) -> float:
    share = float(loss) / max(float(contrast), 1e-6)
    return round(0.5 - 0.5 * math.tanh(_STEEPNESS * (share - _EVEN_LOSS) / 2), 4)
