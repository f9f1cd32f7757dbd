"""Features are a cheap function of the cepstra, so a finished stage need not keep them.

A stage that starts from such a one makes them again, as files that last only while it runs.
"""

from dataclasses import replace

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.mappings import FeatureMap
from asrcov.training.passes import Trained
from asrcov.training.shards import Shard
from asrcov.training.workspace import Workspace
from asrcov.transforms.projection import Projection


def remade(
    shard: Shard, projection: Projection, mapping: FeatureMap | None, utterances: int | None = None
) -> Floats:
    """Return the features of a shard, or of its first few utterances, from their cepstra."""
    speech, transforms = shard.speech(), shard.speaker_transforms()
    offsets = speech.offsets[: None if utterances is None else utterances + 1]
    features = projection(speech.cepstra[: offsets[-1]], offsets)
    for transform, span in zip(transforms, speech.speaker_frames(), strict=False):
        features[span] = transform(features[span])
    for span in speech.utterances():
        if mapping and len(features[span]):
            features[span] = mapping.apply(features[span])[0]
    return features


def without_features(trained: Trained, work: Workspace) -> Trained:
    """Let go of this stage's own files of features, unless they were made in some other way."""
    projection, folder = trained.system.projection, work.folder

    def lightened(shards: list[Shard], mapping: FeatureMap | None) -> list[Shard]:
        def lighten(shard: Shard) -> Shard:
            if not shard.features_file or shard.features_file.parent != folder.path:
                return shard
            first = remade(shard, projection, mapping, utterances=1)
            kept = shard.features()[: len(first)]
            same = first.size and first.shape == kept.shape and np.allclose(first, kept, atol=1e-3)
            return replace(shard, features_file=None) if same else shard

        return work.executor.map(lighten, shards)

    return replace(
        trained,
        shards=lightened(trained.shards, trained.system.mapping),
        unmapped=trained.unmapped and lightened(trained.unmapped, None),
    )


def with_features(trained: Trained, work: Workspace) -> Trained:
    """Write the files of features that an earlier stage did not keep."""
    projection, folder = trained.system.projection, work.folder

    def restored(shards: list[Shard], mapping: FeatureMap | None) -> list[Shard]:
        def restore(shard: Shard) -> Shard:
            if shard.features_file:
                return shard
            return shard.with_features(remade(shard, projection, mapping), folder)

        return work.executor.map(restore, shards)

    return replace(
        trained,
        shards=restored(trained.shards, trained.system.mapping),
        unmapped=trained.unmapped and restored(trained.unmapped, None),
    )
