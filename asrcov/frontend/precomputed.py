"""Features from elsewhere, such as a network's, in place of a front-end's own cepstra."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from asrcov.base import Array, Conditions, Count, Floats, InputError, Sums, listing, stored
from asrcov.corpus import Audio, AudioFile, Corpus, FeatureArray, Utterance, sample_speakers
from asrcov.corpus.audio.matrices import (
    LARGEST_VALUE,
    MOST_DIMENSIONS,
    FeatureMatrix,
    FrameRate,
    finite,
    out_of_scale,
)
from asrcov.corpus.readers.listing import refuse
from asrcov.corpus.readers.streams import feature_file, feature_width
from asrcov.frontend.base import MIN_DEVIATION, STEADY_SECONDS, Cmvn, Features, Frontend, SampleRate
from asrcov.frontend.frames import LONGEST_PIECE_SECONDS, OPENING_SECONDS, PAUSE_SECONDS, add_deltas
from asrcov.parallel import Executor

log = logging.getLogger(__name__)

_WIDEST_WITH_CONTEXT = 100
_EDGE_SECONDS = 0.1
_DELTA_REACH = 4


@dataclass(frozen=True, eq=False)
class Moments(Sums):
    """Sums over speakers' means, their normalised frames, and those at utterances' ends."""

    speakers: int
    speaker_means: Floats
    frames: int
    sums: Floats
    scatter: Floats
    edge_frames: int
    edge_sums: Floats


@stored("precomputed")
@dataclass(frozen=True, kw_only=True)
class Precomputed(Frontend):
    """Reads a (frames, dimensions) matrix for each utterance, and normalises it."""

    sample_rate: SampleRate | None = None
    """Features have none, so this stays open."""
    cmvn: Cmvn = "speaker"
    """Whose mean is removed: "speaker", "utterance" or "none"."""
    frame_rate: FrameRate = 100.0
    """Frames a second."""
    context: bool | None = None
    """Whether recipes add deltas and splice frames. By default, up to 100 dimensions."""
    components: Count = 40
    """Without LDA, features of more dimensions are reduced to this many by PCA."""
    largest_value: ClassVar[float] = 2 * LARGEST_VALUE

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sample_rate is not None:
            raise InputError("frontend.sample_rate needs audio. For features, set frame_rate.")

    @property
    def frames_per_second(self) -> float:
        return self.frame_rate

    @property
    def stored_rate(self) -> float:
        return self.frame_rate

    @property
    def rate(self) -> int:
        return 0

    @property
    def width(self) -> int:
        return 0

    @property
    def suits_vtln(self) -> bool:
        return False

    @property
    def needs_training(self) -> bool:
        return True

    def check_settings(self, settings: Any) -> None:
        if settings.vtln or settings.augment.speeds or settings.augment.noisy_copies:
            key = "vtln" if settings.vtln else "augment"
            raise InputError(f"{key} needs audio, and frontend=precomputed reads none. Drop it.")

    def for_corpus(self, corpus: Corpus) -> tuple[Self, int]:
        utterances = corpus.train + corpus.dev + corpus.test
        if odd := [u.id for u in utterances if not isinstance(u.audio, FeatureMatrix)]:
            raise InputError(
                f"frontend=precomputed reads features, and the corpus {corpus.name} has audio for "
                f"{listing(odd, 3)}. Give features with corpus=custom corpus.train=PATH."
            )
        for utterance in utterances:
            if isinstance(matrix := self.checked_audio(utterance.audio), FeatureArray):
                finite(matrix.values, f'The utterance "{utterance.id}"')
        width, problems = feature_width(utterances)
        refuse(problems if width else ["The features have no frames. Compute them again."])
        return self, width

    def fitted_to(
        self, train: Sequence[Utterance], executor: Executor
    ) -> tuple[Frontend, Floats | None]:
        if not (speakers := sample_speakers([u for u in train if u.audio.seconds])):
            raise InputError("The training features have no frames. Compute them again.")

        for problem in out_of_scale(self.checked_audio(u.audio) for u in train):
            log.warning("%s", problem)

        def analyse(spoken: list[Utterance]) -> Moments:
            return self.moments(self.openings(self.read(u.audio) for u in spoken))

        moments = executor.map_reduce(analyse, speakers, "Features")
        mean = moments.speaker_means / moments.speakers if self.cmvn == "speaker" else None
        return TrainedPrecomputed.of(self, moments), mean

    def modelled_width(self, width: int) -> tuple[bool, int]:
        context = width <= _WIDEST_WITH_CONTEXT if self.context is None else self.context
        return context, min(width, self.components)

    def audio_at(self, path: Path, channel: int | None = None) -> AudioFile:
        return feature_file(path, self.frame_rate, channel)

    def audio_from(self, array: Array, sample_rate: int | None) -> Audio:
        if sample_rate is not None:
            raise InputError("This model takes features, and not samples. Give no sample_rate.")
        return FeatureArray(array, self.frame_rate)

    def checked_audio(self, audio: Audio) -> FeatureMatrix:
        if not isinstance(audio, FeatureMatrix):
            name = audio.path if isinstance(audio, AudioFile) else "the recording"
            problem = "this is audio, and frontend=precomputed reads features."
            raise InputError(f"{name}: {problem} Give a .npy file, feats.scp or a manifest.")
        if audio.frame_rate != self.frame_rate:
            problem = f"it has {audio.frame_rate:g} frames a second, not {self.frame_rate:g}."
            raise InputError(f"{audio.name}: {problem} Make it agree with frontend.frame_rate.")
        return audio

    def read(self, audio: Audio) -> Floats:
        matrix = self.checked_audio(audio)
        return finite(matrix.values, matrix.name)

    def features(
        self, signals: Sequence[Floats], warp: float = 1.0, usual: Floats | None = None
    ) -> list[Features]:
        if self.cmvn == "speaker":
            signals = self._normalised(signals, usual)
        elif self.cmvn == "utterance":
            signals = [self._normalised([values])[0] for values in signals]
        return [Features(values, np.arange(len(values))) for values in signals]

    def mean_cepstrum(self, signals: Iterable[Floats], warp: float = 1.0) -> Floats | None:
        opening = self.openings(signals) if self.cmvn == "speaker" else []
        return np.vstack(opening).mean(axis=0, dtype=np.float64) if opening else None

    def openings(self, signals: Iterable[Floats]) -> list[Floats]:
        """Return a speaker's first utterances, enough to know their mean."""
        found, wanted = [], OPENING_SECONDS * self.frame_rate
        for values in filter(len, signals):
            found.append(values)
            if (wanted := wanted - len(values)) <= 0:
                break
        return found

    def moments(self, signals: Sequence[Floats]) -> Moments:
        """Return the sums of one speaker's utterances, each of which has frames."""
        edge = max(round(_EDGE_SECONDS * self.frame_rate), 1)
        utterances = [features.values for features in self.features(signals)]
        values = np.vstack(utterances, dtype=np.float64)
        ends = np.vstack([end for u in utterances for end in (u[:edge], u[-edge:])], dtype=float)
        mean = np.vstack(signals).mean(axis=0, dtype=np.float64)
        sums, scatter = values.sum(axis=0), values.T @ values
        return Moments(1, mean, len(values), sums, scatter, len(ends), ends.sum(axis=0))

    def compute_cepstra(self, signal: Floats, warps: tuple[float, ...]) -> NoReturn:
        raise InputError("frontend=precomputed does not analyse audio. Give it features.")

    def _normalised(self, signals: Sequence[Floats], usual: Floats | None = None) -> list[Floats]:
        if not (frames := sum(map(len, signals))):
            return list(signals)
        mean = sum(values.sum(axis=0, dtype=np.float64) for values in signals) / frames
        centre = mean
        if usual is not None:
            centre = mean + max(1 - frames / (STEADY_SECONDS * self.frame_rate), 0) * (usual - mean)
        centred = [values - np.asarray(centre, np.float32) for values in signals]
        if self.normalize_variance:
            squares = sum(np.square(values).sum(axis=0, dtype=np.float64) for values in centred)
            variances = np.maximum(squares / frames - (mean - centre) ** 2, MIN_DEVIATION**2)
            for values in centred:
                values /= np.sqrt(variances).astype(np.float32)
        return centred


@stored("trained_precomputed")
@dataclass(frozen=True, eq=False, kw_only=True)
class TrainedPrecomputed(Precomputed):
    """The settings, with what the training features show."""

    loudness: Floats
    """(width,) Stands in for C0, as no dimension need be the energy. It finds pauses."""
    axes: Floats | None = None
    """(components, width) The principal axes, or the few dimensions that vary. None is all."""

    @classmethod
    def of(cls, settings: Precomputed, moments: Moments) -> "TrainedPrecomputed":
        """Find both among standardised features, so that no dimension counts for its scale.

        An utterance's ends are mostly quiet. So loudness is (μ − μ_ends) / σ², the discriminant of
        two Gaussians that share a diagonal covariance.
        """
        mean = moments.sums / moments.frames
        covariance = moments.scatter / moments.frames - np.outer(mean, mean)
        varies = covariance.diagonal() > 1e-10 * mean**2 + 1e-20
        if not varies.any():
            raise InputError("The training features never change. Compute them again.")
        scales = np.sqrt(np.where(varies, covariance.diagonal(), np.inf))
        loudness, axes = (mean - moments.edge_sums / moments.edge_frames) / scales**2, None
        if varies.sum() > settings.components:
            _, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
            axes = np.ascontiguousarray(vectors[:, ::-1][:, : settings.components].T / scales)
        elif not varies.all():
            axes = np.eye(len(mean))[varies]
        if constant := listing(map(str, np.flatnonzero(~varies))):
            log.warning("These dimensions never change, so are not modelled: %s.", constant)
        return cls(**asdict(settings), loudness=loudness, axes=axes)

    @property
    def width(self) -> int:
        return len(self.loudness)

    def first_projection(self) -> Floats | None:
        if not self.modelled_width(self.width)[0]:
            return np.eye(self.width) if self.axes is None else self.axes
        if self.axes is None:
            return None
        # Deltas are linear in the neighbouring frames, so one matrix gives them and the components.
        span = 2 * _DELTA_REACH + 1
        filters = add_deltas(np.eye(span, dtype=np.float32), np.array([0, span]))[_DELTA_REACH]
        return np.kron(filters.reshape(-1, span), self.axes)

    def frame_levels(self, cepstra: Floats) -> Floats:
        return cepstra @ self.loudness

    def checked_audio(self, audio: Audio) -> FeatureMatrix:
        matrix = super().checked_audio(audio)
        if (shape := matrix.shape)[0] and shape[1] != self.width:
            problem = f"it has {shape[1]} dimensions, and the model takes {self.width}."
            remedy = "Give features like those of training, as (frames, dimensions)."
            raise InputError(f"{matrix.name}: {problem} {remedy}")
        return matrix

    def read(self, audio: Audio) -> Floats:
        return super().read(audio).reshape(-1, self.width)  # Kaldi's empty matrix has no columns.

    def pieces(self, audio: Audio) -> Iterator[tuple[float, Floats]]:
        matrix, rate = self.checked_audio(audio), self.frame_rate
        values, start, most = matrix.values, 0, int(LONGEST_PIECE_SECONDS * rate)
        taper = np.hanning(round(PAUSE_SECONDS * rate) + 3)
        while start < len(values):
            piece = finite(values[start : start + most], matrix.name, start)
            if start + most < len(values):
                levels = self.features([piece])[0].values[most // 4 :] @ self.loudness
                quietest = np.convolve(levels, taper, mode="valid").argmin()
                piece = piece[: most // 4 + quietest + len(taper) // 2]
            yield start / rate, piece
            start += len(piece)

    def invariants(self) -> Conditions:
        yield self.loudness.ndim == 1 and 0 < self.width <= MOST_DIMENSIONS
