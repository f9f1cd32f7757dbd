"""The stages that take audio to a trained system. Each adapts a part of `training` to the cache."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.errors import InputError
from asrcov.corpus import Utterance, augment
from asrcov.corpus.datasets.custom import MAX_TRAINING_SECONDS
from asrcov.corpus.splits import by_speaker
from asrcov.frontend import Frontend
from asrcov.pipeline.settings import Augment
from asrcov.recognizer.language import Vocabulary
from asrcov.recognizer.system import TrainedFrontend
from asrcov.training.shards import Shard, extract
from asrcov.training.workspace import Workspace
from asrcov.transforms.vtln import Vtln, warped_samples

_MOST_SPEAKERS = 200


def train_frontend(
    work: Workspace, frontend: Frontend, train: list[Utterance], vtln: bool
) -> TrainedFrontend:
    """Return the front-end, with what it learns from a sample of the training speakers."""
    speakers = [spoken for _, spoken in by_speaker(train)]
    speakers = speakers[:: 1 + len(speakers) // _MOST_SPEAKERS]

    def signals(spoken: list[Utterance]) -> Iterator[Floats]:
        return (utterance.audio.read(frontend.rate) for utterance in spoken)

    found = work.executor.map(lambda spoken: frontend.mean_cepstrum(signals(spoken)), speakers)
    means = [mean for mean in found if mean is not None]
    mean = np.mean(means, axis=0) if means else None
    if not vtln:
        return TrainedFrontend(frontend, None, mean)
    samples = work.executor.map(lambda s: warped_samples(frontend, signals(s)), speakers, "VTLN")
    if not any(warped.size for warped in samples):
        raise InputError("No speaker has a second of speech, which VTLN needs. Use vtln=false.")
    return TrainedFrontend(frontend, Vtln.train(samples, work.seed), mean)


def features(
    work: Workspace,
    part: list[Utterance],
    frontend: TrainedFrontend,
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
    return extract(spelled, frontend, work)
