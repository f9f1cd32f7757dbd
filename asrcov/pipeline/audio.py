"""The stages that take audio to a trained system. Each adapts a part of `training` to the cache."""

from dataclasses import replace

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.errors import InputError, listing
from asrcov.corpus import Corpus, FeatureArray, Utterance, augment
from asrcov.corpus.audio.matrices import FeatureMatrix, finite
from asrcov.corpus.datasets.custom import MAX_TRAINING_SECONDS, feature_width
from asrcov.corpus.readers.listing import refuse
from asrcov.corpus.splits import by_speaker
from asrcov.frontend import Frontend, Precomputed
from asrcov.frontend.precomputed import Moments, TrainedPrecomputed
from asrcov.parallel import Threads
from asrcov.parallel.executor import usable_cores
from asrcov.pipeline.settings import Augment, Settings
from asrcov.recognizer.language import Vocabulary
from asrcov.recognizer.system import TrainedFrontend
from asrcov.training.ml.start import Start
from asrcov.training.shards import Shard, extract, speaker_key
from asrcov.training.workspace import Workspace
from asrcov.transforms.vtln import UNWARPED, Vtln, louder_half, warped_openings

_MOST_SPEAKERS = 200

Warps = dict[str, float]
"""The warps of the speakers whom a front-end was trained on, by `speaker_key`."""


def check_inputs(settings: Settings, corpus: Corpus) -> None:
    """Refuse features where audio is needed, the reverse, and features that do not fit."""
    utterances, frontend = corpus.train + corpus.dev + corpus.test, settings.frontend
    if odd := [
        u.id for u in utterances if isinstance(u.audio, FeatureMatrix) == frontend.needs_audio
    ]:
        if frontend.needs_audio:
            raise InputError(f"{listing(odd, 3)}: these are features. Use frontend=precomputed.")
        raise InputError(
            f"frontend=precomputed reads features, and the corpus {corpus.name} has audio for "
            f"{listing(odd, 3)}. Give features with corpus=custom corpus.train=PATH."
        )
    if isinstance(frontend, Precomputed):
        for utterance in utterances:
            if isinstance(matrix := frontend.checked(utterance.audio), FeatureArray):
                finite(matrix.values, f'The utterance "{utterance.id}"')
        width, problems = feature_width(utterances)
        refuse(problems if width else ["The features have no frames. Compute them again."])
        settings.check_width(width)


def train_frontend(
    work: Workspace, frontend: Frontend, train: list[Utterance], vtln: bool
) -> tuple[TrainedFrontend, Warps]:
    """Return the front-end, with what it learns from a sample of the training speakers."""
    speakers = _sample(train)

    def analyse(spoken: list[Utterance]) -> tuple[Floats | None, Floats]:
        signals = (utterance.audio.read(frontend.rate) for utterance in spoken)
        if not vtln:
            return frontend.mean_cepstrum(signals), np.empty(0)
        speech = warped_openings(frontend, signals)
        mean = speech.mean(UNWARPED) if frontend.cmvn == "speaker" else None
        return mean, louder_half(frontend, speech)

    found = work.executor.map(analyse, speakers, "VTLN" if vtln else "")
    means, samples = [mean for mean, _ in found if mean is not None], [part for _, part in found]
    mean = np.mean(means, axis=0) if means else None
    if not vtln:
        return TrainedFrontend(frontend, None, mean), {}
    if not any(warped.size for warped in samples):
        raise InputError("No speaker has a second of speech, which VTLN needs. Use vtln=false.")
    # The samples are here, and would take longer to send to a cluster than to score.
    threads = work.executor.local or Threads(min(work.executor.workers, usable_cores()))
    model = Vtln.train(samples, work.seed, threads)
    warps = dict(zip(map(speaker_key, speakers), threads.map(model.choose, samples), strict=True))
    return TrainedFrontend(frontend, model, mean), warps


def survey_features(
    work: Workspace, frontend: Precomputed, train: list[Utterance]
) -> tuple[TrainedFrontend, Warps]:
    """Return what `train_frontend` does, for features that were computed elsewhere."""
    if not (speakers := _sample([u for u in train if u.audio.seconds])):
        raise InputError("The training features have no frames. Compute them again.")

    def analyse(spoken: list[Utterance]) -> Moments:
        return frontend.moments(frontend.openings(frontend.read(u.audio) for u in spoken))

    moments = work.executor.map_reduce(analyse, speakers, "Features")
    mean = moments.speaker_means / moments.speakers if frontend.cmvn == "speaker" else None
    return TrainedFrontend(TrainedPrecomputed.of(frontend, moments), None, mean), {}


def flat_start(frontend: tuple[TrainedFrontend, Warps]) -> Start:
    return Start.of(frontend[0].settings)


def _sample(train: list[Utterance]) -> list[list[Utterance]]:
    speakers = [spoken for _, spoken in by_speaker(train)]
    return speakers[:: 1 + len(speakers) // _MOST_SPEAKERS]


def features(
    work: Workspace,
    part: list[Utterance],
    frontend: tuple[TrainedFrontend, Warps],
    vocabulary: Vocabulary,
    copies: Augment | None,
) -> list[Shard]:
    """Return a set's shards. A training set is one that has `copies`, even if they are none."""
    spelled = tuple(replace(u, words=vocabulary.spell(u.words)) for u in part)
    if copies:
        for utterance in spelled:
            if utterance.audio.seconds > MAX_TRAINING_SECONDS:
                raise InputError(
                    f'The training utterance "{utterance.id}" is over {MAX_TRAINING_SECONDS:.0f} s '
                    "long. Divide it, for instance with a Kaldi `segments` file."
                )
        spelled += augment(spelled, copies.speeds, copies.noisy_copies, work.seed)
    trained, warps = frontend
    return extract(spelled, trained, work, warps if copies else {})
