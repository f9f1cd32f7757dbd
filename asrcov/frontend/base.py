"""What every front-end does with its cepstra: frame dropping and normalisation."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrcov.base.arrays import Bools, Floats, Ints
from asrcov.base.checks import require_choice, require_count, require_flag, require_number
from asrcov.base.errors import InputError
from asrcov.frontend.frames import audible, frame_starts, openings, read_only

CEPSTRA = 13

_LOUDEST_FRAMES = 10
_MIN_DEVIATION = 1e-3
_MEAN_FRAMES = 200
"""The mean of fewer frames says more about their words than about their speaker."""


@dataclass(frozen=True, eq=False)
class Features:
    """One utterance's normalised cepstra."""

    values: Floats
    """(frames, 13), float32."""
    frames: Ints
    """Each row's index on the 10 ms grid, which has gaps where frames were dropped."""


@dataclass(frozen=True, kw_only=True)
class Frontend(ABC):
    """Turns mono signals at `rate` into cepstra. Volume moves only the first of these."""

    sample_rate: int | None = None
    """If it is left open, training sets it to the corpus's."""
    cmvn: str = "speaker"
    """Whose mean is removed: "speaker", "utterance", or "none", which only evens the volume."""
    normalize_variance: bool = False

    def __post_init__(self) -> None:
        require_choice("frontend.cmvn", self.cmvn, ("speaker", "utterance", "none"))
        if self.sample_rate is not None:
            require_count("frontend.sample_rate", self.sample_rate, 4000)
            require_number("frontend.sample_rate", self.sample_rate, most=192000)
        require_flag("frontend.normalize_variance", self.normalize_variance)
        if self.normalize_variance and self.cmvn == "none":
            raise InputError(
                "frontend.normalize_variance needs statistics. "
                "Set frontend.cmvn to speaker or utterance."
            )

    @property
    def rate(self) -> int:
        return self.sample_rate or 16000

    def cepstra(self, signals: Sequence[Floats], warp: float = 1.0) -> list[Floats]:
        """Return each signal's (frames, 13) cepstra, with none dropped or normalised."""
        return self.warped_cepstra(signals, [warp])[0]

    def warped_cepstra(
        self, signals: Sequence[Floats], warps: Sequence[float]
    ) -> list[list[Floats]]:
        """Return `cepstra` for each VTLN warp, indexed [warp][signal], from one FFT."""
        analyses = [self._checked(read_only(signal), tuple(warps)) for signal in signals]
        return [[analysis[index] for analysis in analyses] for index in range(len(warps))]

    def features(
        self, signals: Sequence[Floats], warp: float = 1.0, usual: Floats | None = None
    ) -> list[Features]:
        """Return one speaker's features. With little speech, their mean leans toward `usual`."""
        return self.warped_features(signals, [warp], usual)[0]

    def warped_features(
        self, signals: Sequence[Floats], warps: Sequence[float], usual: Floats | None = None
    ) -> list[list[Features]]:
        """Return `features` for each warp, indexed [warp][signal]. All keep the same frames."""
        kept = [np.flatnonzero(self._kept(read_only(signal))) for signal in signals]
        features = []
        for cepstra in self.warped_cepstra(signals, warps):
            values = [rows[frames] for rows, frames in zip(cepstra, kept, strict=True)]
            features.append(list(map(Features, self._normalised(values, usual), kept)))
        return features

    def mean_cepstrum(self, signals: Iterable[Floats], warp: float = 1.0) -> Floats | None:
        """Return the mean that normalising by speaker removes from these signals' openings."""
        if self.cmvn != "speaker":
            return None
        raw = replace(self, cmvn="none", normalize_variance=False)
        parts = raw.features(list(openings(signals, self.rate)), warp)
        frames = np.concatenate([np.empty((0, CEPSTRA)), *(part.values for part in parts)])
        return frames.mean(axis=0) if len(frames) else None

    @abstractmethod
    def compute_cepstra(self, signal: Floats, warps: tuple[float, ...]) -> Sequence[Floats]:
        """Return, for each VTLN warp, the (frames, 13) cepstra of a signal at `rate`.

        Frames are 25 ms long and 10 ms apart. Only whole ones count, and there is at least one.
        """

    def _checked(self, signal: Floats, warps: tuple[float, ...]) -> list[Floats]:
        shape = len(frame_starts(len(signal), self.rate)), CEPSTRA
        found = self.compute_cepstra(signal, warps) if shape[0] else [np.empty(shape)] * len(warps)
        if [np.shape(cepstra) for cepstra in found] != [shape] * len(warps):
            raise InputError(
                f"{type(self).__name__}.compute_cepstra gave the wrong shape for {len(signal)} "
                f"samples. Return a list with an array of shape {shape} for each warp."
            )
        return [np.asarray(cepstra, np.float32) for cepstra in found]

    def _kept(self, signal: Floats) -> Bools:
        return audible(signal, self.rate)

    def _normalised(self, utterances: list[Floats], usual: Floats | None) -> list[Floats]:
        if self.cmvn == "speaker":
            return self._standardised(utterances, usual)
        if self.cmvn == "utterance":
            return [self._standardised([values])[0] for values in utterances]
        return [_levelled(values) for values in utterances]

    def _standardised(self, utterances: list[Floats], usual: Floats | None = None) -> list[Floats]:
        if not any(len(values) for values in utterances):
            return utterances
        pooled = np.concatenate(utterances)
        mean = pooled.mean(axis=0, dtype=np.float64).astype(np.float32)
        if usual is not None:  # C0 is left alone, so that the volume still does not matter.
            mean[1:] += max(1 - len(pooled) / _MEAN_FRAMES, 0) * (usual - mean)[1:]
        if not self.normalize_variance:
            return [values - mean for values in utterances]
        deviation = pooled.std(axis=0, dtype=np.float64).clip(_MIN_DEVIATION).astype(np.float32)
        return [(values - mean) / deviation for values in utterances]


def _levelled(values: Floats) -> Floats:
    """Measure C0 from the loudest frames, which depend little on noise or on pauses."""
    levelled = values.copy()
    if len(values):
        levelled[:, 0] -= np.sort(values[:, 0])[-_LOUDEST_FRAMES:].mean()
    return levelled
