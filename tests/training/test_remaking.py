"""Features that a stage does not keep are made again."""

from dataclasses import replace

import numpy as np
import pytest

from asrcov.gaussians import Diagonal
from asrcov.mappings import FeatureMap
from asrcov.training.mappings.interface import with_mapping
from asrcov.training.ml.sat import adapt_speakers
from asrcov.training.passes import refit
from asrcov.training.remaking import with_features, without_features
from asrcov.training.shards import transform
from asrcov.transforms import Affine
from asrcov.transforms.projection import Projection
from tests.training.synthetic import DIMENSION, corpus, workspace


class Centring(FeatureMap):
    def apply(self, features):
        return features - features.mean(axis=0), 0.0


@pytest.fixture
def mapped(work):
    trained = refit(corpus(work, 200), Diagonal(), work)
    system = replace(trained.system, projection=Projection(0, Affine.identity(DIMENSION)))
    adapted = adapt_speakers(replace(trained, system=system), work)
    assert not np.allclose(adapted.shards[0].features(), trained.shards[0].features(), atol=1e-2)
    return with_mapping(adapted, Centring(), work)


def test_adapted_and_mapped_features_come_back(mapped, work, tmp_path):
    light = without_features(mapped, work)
    assert not any(shard.features_file for shard in light.shards + light.unmapped)
    back = with_features(light, workspace(tmp_path / "later"))
    for old, new in zip(mapped.shards + mapped.unmapped, back.shards + back.unmapped, strict=True):
        np.testing.assert_array_equal(new.features(), old.features())


def test_features_of_another_stage_or_made_in_another_way_are_kept(mapped, work, tmp_path):
    assert without_features(mapped, workspace(tmp_path / "later")).shards == mapped.shards
    doubled = transform(mapped.shards, lambda shard: 2 * shard.features(), work)
    assert without_features(replace(mapped, shards=doubled), work).shards == doubled
