"""Speaker-adaptive training: each speaker's features pass through their own fMLLR transform."""

from collections import Counter
from dataclasses import replace

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.gaussians import Mixtures, Occupancies, Stats
from asrcov.recognizer.system import SpeakerSpace
from asrcov.training.passes import Trained, sum_over_alignments
from asrcov.training.shards import Shard
from asrcov.training.workspace import Workspace
from asrcov.transforms import FmllrStats, estimate_fmllr

_AMPLE_FRAMES = 6000
"""With more speech, every second frame is enough, since neighbours are alike."""


def adapt_speakers(trained: Trained, work: Workspace) -> Trained:
    """Return the shards with each speaker's transform estimated again under the current model.

    Silence says little about the speaker, so it is left out of the estimate.
    """
    model, projection, folder = trained.system.model, trained.system.projection, work.folder

    def adapt(shard: Shard) -> tuple[Shard, list[str]]:
        speech, features, states = shard.speech(), shard.features(), shard.alignment().states
        adapted, affines, kinds = projection(speech.cepstra, speech.offsets), [], []
        for span in speech.speaker_frames():
            occupancies = Occupancies.of_alignment(states[span]).without(model.tree.silent)
            if len(occupancies.frames) > _AMPLE_FRAMES:
                occupancies = occupancies.thinned(2)
            posteriors = model.mixtures.posteriors(features[span], occupancies, rough=True)
            stats = FmllrStats.of(model.mixtures, features[span], posteriors, adapted[span])
            affine, kind = estimate_fmllr(stats)
            adapted[span] = affine(adapted[span])
            affines.append(affine)
            kinds.append(f"training_speakers_with_{kind}_fmllr")
        shard = replace(shard, transforms_file=folder.write(f"transforms{shard.number}", affines))
        return shard.with_features(adapted, folder), kinds

    results = work.executor.map(adapt, trained.shards, "Adapting")
    counts = {key: n for key, n in trained.counts.items() if not key.endswith("_fmllr")}
    counts |= Counter(kind for _, kinds in results for kind in kinds)
    return replace(trained, shards=[shard for shard, _ in results], counts=counts)


def with_speaker_space(trained: Trained, work: Workspace) -> Trained:
    """Add the model for a first pass, from the adapted posteriors and the unadapted features."""
    layout, projection = trained.mixtures.layout, trained.system.projection

    def unadapted(shard: Shard) -> Floats:
        speech = shard.speech()
        return np.asarray(projection(speech.cepstra, speech.offsets))

    stats = sum_over_alignments(
        trained,
        work,
        lambda shard, posteriors: Stats.of(layout, unadapted(shard), posteriors, False),
    )
    model = trained.system.model
    space = SpeakerSpace(model.with_mixtures(Mixtures.from_stats(stats)), model)
    return replace(trained, system=replace(trained.system, speaker_space=space))
