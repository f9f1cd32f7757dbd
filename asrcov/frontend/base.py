"""What every front-end does with its cepstra: frame dropping and normalisation."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from annotated_types import Ge, Le

from asrcov.base import Array, Bools, Checked, Floats, InputError, Ints, listing, offsets_of
from asrcov.corpus import Audio, AudioArray, AudioFile, Corpus, Utterance, sample_speakers
from asrcov.corpus.audio.matrices import FeatureMatrix, is_npy
from asrcov.corpus.readers.streams import feature_file
from asrcov.frontend.frames import (
    FRAMES_PER_SECOND,
    audible,
    frame_starts,
    openings,
    read_only,
    split_at_pauses,
)
from asrcov.parallel import Executor

Cmvn = Literal["speaker", "utterance", "none"]
SampleRate = Annotated[int, Ge(4000), Le(192000)]

CEPSTRA = 13
MIN_DEVIATION = 1e-3
STEADY_SECONDS = 2
"""The mean of less speech says more about its words than about its speaker."""

_BLOCK_SECONDS = 30.0
_LOUDEST_FRAMES = 10
_MEAN_FRAMES = STEADY_SECONDS * FRAMES_PER_SECOND


@dataclass(frozen=True, eq=False)
class Features:
    """One utterance's normalised cepstra."""

    values: Floats
    """(frames, width), float32."""
    frames: Ints
    """Each row's index on the grid of frames, which has gaps where frames were dropped."""


@dataclass(frozen=True, eq=False)
class Warped:
    """The frames that a front-end keeps of some signals, end to end, before normalisation."""

    cepstra: Floats
    """(warps, 13, frames)"""
    kept: Sequence[Ints]
    """Each signal's frames, on the 10 ms grid."""

    @property
    def offsets(self) -> Ints:
        return offsets_of([len(frames) for frames in self.kept])

    def utterances(self) -> list[slice]:
        return [slice(*span) for span in pairwise(self.offsets.tolist())]

    def mean(self, index: int) -> Floats | None:
        """Return the mean cepstrum at one of the warps, with each signal's volume evened."""
        cepstra = self.cepstra[index].copy()
        for span in self.utterances():
            _level(cepstra[:, span])
        return cepstra.mean(axis=1, dtype=np.float64) if cepstra.size else None


@dataclass(frozen=True, kw_only=True)
class Frontend(Checked, ABC, group="frontend"):
    """Turns mono signals at `rate` into cepstra. Volume moves only the first of these."""

    sample_rate: SampleRate | None = None
    """If it is left open, training sets it to the corpus's."""
    cmvn: Cmvn = "speaker"
    """Whose mean is removed: "speaker", "utterance", or "none", which only evens the volume."""
    normalize_variance: bool = False
    largest_value: ClassVar[float] = 1e4

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.normalize_variance and self.cmvn == "none":
            raise InputError(
                "frontend.normalize_variance needs statistics. "
                "Set frontend.cmvn to speaker or utterance."
            )

    @property
    def rate(self) -> int:
        return self.sample_rate or 16000

    @property
    def frames_per_second(self) -> float:
        return FRAMES_PER_SECOND

    @property
    def stored_rate(self) -> float | None:
        """The frame rate of the features that are read in place of audio, if any are."""
        return None

    @property
    def width(self) -> int:
        """The number of values in a frame, or 0 until a corpus shows it."""
        return CEPSTRA

    @property
    def suits_vtln(self) -> bool:
        return self.cmvn == "speaker"

    @property
    def needs_training(self) -> bool:
        """Whether `fitted_to` learns anything."""
        return self.cmvn == "speaker"

    def for_corpus(self, corpus: Corpus) -> tuple[Self, int]:
        """Return the front-end with nothing left open, and its width, or refuse the corpus."""
        utterances = corpus.train + corpus.dev + corpus.test
        if odd := [u.id for u in utterances if isinstance(u.audio, FeatureMatrix)]:
            raise InputError(f"{listing(odd, 3)}: these are features. Use frontend=precomputed.")
        return replace(self, sample_rate=self.sample_rate or corpus.sample_rate), self.width

    def fitted_to(
        self, train: Sequence[Utterance], executor: Executor
    ) -> tuple["Frontend", Floats | None]:
        """Return the trained front-end, and the speakers' usual mean if it removes theirs."""
        found = executor.map(
            lambda spoken: self.mean_cepstrum(self.read(u.audio) for u in spoken),
            sample_speakers(train),
        )
        means = [mean for mean in found if mean is not None]
        return self, np.mean(means, axis=0) if means else None

    def modelled_width(self, width: int) -> tuple[bool, int]:
        """Return whether frames are seen among their neighbours, and how many values are kept."""
        return True, width

    def first_projection(self) -> Floats | None:
        """Return the (outputs, span × width) map that is used before LDA. None is `add_deltas`."""
        return None

    def frame_levels(self, cepstra: Floats) -> Floats:
        """Return (frames,) values that are low in pauses."""
        return cepstra[:, 0]

    def audio_at(self, path: Path, channel: int | None = None) -> AudioFile:
        """Return all of a file. One of the wrong kind is refused when it is read."""
        if is_npy(path):
            return feature_file(path, self.frames_per_second, channel)
        return AudioFile(path, channel=channel)

    def audio_from(self, array: Array, sample_rate: int | None) -> Audio:
        if sample_rate is None:
            raise InputError("An array of samples has no rate of its own. Give sample_rate, in Hz.")
        return AudioArray(array, sample_rate)

    def checked_audio(self, audio: Audio) -> Audio:
        """Refuse what this front-end cannot read, if a header shows that."""
        return audio

    def read(self, audio: Audio) -> Floats:
        """Return the signal that `features` takes."""
        return audio.read(self.rate)

    def pieces(self, audio: Audio) -> Iterator[tuple[float, Floats]]:
        """Yield what `read` returns, cut at pauses, with each piece's start in seconds."""
        if isinstance(audio, AudioFile | AudioArray):
            return split_at_pauses(audio.blocks(self.rate, _BLOCK_SECONDS), self.rate)
        return split_at_pauses([self.read(audio)], self.rate)

    def cepstra(self, signals: Sequence[Floats], warp: float = 1.0) -> list[Floats]:
        """Return each signal's (frames, 13) cepstra, with none dropped or normalised."""
        return self.warped_cepstra(signals, [warp])[0]

    def warped_cepstra(
        self, signals: Sequence[Floats], warps: Sequence[float]
    ) -> list[list[Floats]]:
        """Return `cepstra` for each VTLN warp, indexed `[warp][signal]`, from one FFT."""
        analyses = [self._checked(read_only(signal), tuple(warps)) for signal in signals]
        return [[cepstra[index].T.copy() for cepstra in analyses] for index in range(len(warps))]

    def features(
        self, signals: Sequence[Floats], warp: float = 1.0, usual: Floats | None = None
    ) -> list[Features]:
        """Return one speaker's features. With little speech, their mean leans toward `usual`."""
        return self.warped_features(signals, [warp], usual)[0]

    def warped_features(
        self, signals: Sequence[Floats], warps: Sequence[float], usual: Floats | None = None
    ) -> list[list[Features]]:
        """Return `features` for each warp, indexed `[warp][signal]`. All keep the same frames."""
        speech = self.warped_speech(signals, warps)
        utterances = list(zip(speech.utterances(), speech.kept, strict=True))
        return [
            [Features(values[:, span].T.copy(), frames) for span, frames in utterances]
            for values in self.warped_values(speech, usual)
        ]

    def warped_speech(self, signals: Iterable[Floats], warps: Sequence[float]) -> Warped:
        parts, kept = [np.empty((len(warps), CEPSTRA, 0), np.float32)], []
        for signal in map(read_only, signals):
            cepstra, keep = self._checked(signal, tuple(warps)), self._kept(signal)
            parts.append(cepstra if keep.all() else cepstra.compress(keep, axis=2))
            kept.append(np.flatnonzero(keep))
        return Warped(np.concatenate(parts, axis=2), kept)

    def warped_values(self, speech: Warped, usual: Floats | None = None) -> Floats:
        """Return one speaker's (warps, 13, frames) normalised cepstra."""
        values = speech.cepstra.copy()
        if self.cmvn == "speaker":
            self._standardise(values, usual)
        else:
            normalise = self._standardise if self.cmvn == "utterance" else _level
            for span in speech.utterances():
                normalise(values[..., span])
        return values

    def mean_cepstrum(self, signals: Iterable[Floats], warp: float = 1.0) -> Floats | None:
        """Return the mean that normalising by speaker removes from these signals' openings."""
        if self.cmvn != "speaker":
            return None
        return self.warped_speech(openings(signals, self.rate), [warp]).mean(0)

    @abstractmethod
    def compute_cepstra(self, signal: Floats, warps: tuple[float, ...]) -> Sequence[Floats]:
        """Return, for each VTLN warp, the (frames, 13) cepstra of a signal at `rate`.

        Frames are 25 ms long and 10 ms apart. Only whole ones count, and there is at least one.
        """

    def _checked(self, signal: Floats, warps: tuple[float, ...]) -> Floats:
        """Return (warps, 13, frames) cepstra."""
        shape = len(frame_starts(len(signal), self.rate)), CEPSTRA
        found = self.compute_cepstra(signal, warps) if shape[0] else [np.empty(shape)] * len(warps)
        if [np.shape(cepstra) for cepstra in found] != [shape] * len(warps):
            raise InputError(
                f"{type(self).__name__}.compute_cepstra gave the wrong shape for {len(signal)} "
                f"samples. Return a list with an array of shape {shape} for each warp."
            )
        return np.array([np.transpose(cepstra) for cepstra in found], np.float32)

    def _kept(self, signal: Floats) -> Bools:
        return audible(signal, self.rate)

    def _standardise(self, values: Floats, usual: Floats | None = None) -> None:
        if not (frames := values.shape[-1]):
            return
        mean = values.mean(axis=-1, dtype=np.float64).astype(np.float32)
        if usual is not None:  # C0 is left alone, so that the volume still does not matter.
            mean[..., 1:] += max(1 - frames / _MEAN_FRAMES, 0) * (usual - mean)[..., 1:]
        values -= mean[..., None]
        if self.normalize_variance:
            values /= values.std(axis=-1, dtype=np.float64, keepdims=True).clip(MIN_DEVIATION)


def _level(values: Floats) -> None:
    """Measure C0 from the loudest frames, which depend little on noise or on pauses."""
    if values.size:
        first = values[..., 0, :]
        first -= np.sort(first)[..., -_LOUDEST_FRAMES:].mean(axis=-1, keepdims=True)
