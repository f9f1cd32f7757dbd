"""The stages that train a front-end, and that take a set's audio to shards of cepstra."""

from dataclasses import replace

import numpy as np

from asrcov.base import Floats, InputError
from asrcov.corpus import Utterance, sample_speakers
from asrcov.corpus.datasets.custom import MAX_TRAINING_SECONDS
from asrcov.corpus.simulation.augmentation import augment
from asrcov.frontend import Frontend
from asrcov.parallel import Threads
from asrcov.parallel.executor import usable_cores
from asrcov.pipeline.settings import Augment
from asrcov.recognizer import TrainedFrontend, Vocabulary
from asrcov.training import Shard, Workspace
from asrcov.training.shards import extract, speaker_key
from asrcov.transforms.vtln import UNWARPED, Vtln, louder_half, warped_openings

Warps = dict[str, float]
"""The warps of the speakers whom a front-end was trained on, by `speaker_key`."""


def train_frontend(
    work: Workspace, frontend: Frontend, train: list[Utterance], vtln: bool
) -> tuple[TrainedFrontend, Warps]:
    """Return the front-end, with what it learns from a sample of the training speakers."""
    if not vtln:
        settings, mean = frontend.fitted_to(train, work.executor)
        return TrainedFrontend(settings, None, mean), {}

    def analyse(spoken: list[Utterance]) -> tuple[Floats | None, Floats]:
        speech = warped_openings(frontend, (frontend.read(u.audio) for u in spoken))
        mean = speech.mean(UNWARPED) if frontend.cmvn == "speaker" else None
        return mean, louder_half(frontend, speech)

    found = work.executor.map(analyse, speakers := sample_speakers(train), "VTLN")
    means, samples = [mean for mean, _ in found if mean is not None], [part for _, part in found]
    mean = np.mean(means, axis=0) if means else None
    if not any(warped.size for warped in samples):
        raise InputError("No speaker has a second of speech, which VTLN needs. Use vtln=false.")
    # The samples are here, and would take longer to send to a cluster than to score.
    threads = work.executor.local or Threads(min(work.executor.workers, usable_cores()))
    model = Vtln.train(samples, work.seed, threads)
    warps = dict(zip(map(speaker_key, speakers), threads.map(model.choose, samples), strict=True))
    return TrainedFrontend(frontend, model, mean), warps


def extract_features(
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
