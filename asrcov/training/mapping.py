"""What every mapping has, and how a model follows one by maximum likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from asrcov.base import Floats, InputError, Ints
from asrcov.base.records import require_stored
from asrcov.gaussians import Backend, Mixtures, Posteriors, Stats
from asrcov.recognizer import FeatureMap
from asrcov.training.discriminative import Criterion
from asrcov.training.passes import Trained, TrainingStage, refit, sum_over_alignments
from asrcov.training.shards import Shard, Workspace, transform


@dataclass(frozen=True)
class TrainingData:
    """The aligned training set, which is read a shard at a time, and the model that it gave."""

    shards: list[Shard]
    mixtures: Mixtures
    seed: int

    def utterances(self) -> Iterator[tuple[Floats, Ints]]:
        """Yield each aligned utterance's (frames, dim) features and (frames,) tied states."""
        for shard in self.shards:
            features, states = shard.features(), shard.alignment().states
            for span in shard.speech().utterances():
                if (states[span][:1] >= 0).any():
                    yield features[span], states[span]


class Mapping(ABC):
    """The settings of a map of the features that is trained with the model."""

    @abstractmethod
    def train(self, data: TrainingData) -> FeatureMap:
        """Return the map, fitted while the model is held fixed."""

    def stages(
        self, backend: Backend, criterion: Criterion | None, backend_stages: list[TrainingStage]
    ) -> list[TrainingStage]:
        """Return the stages that follow the recipe, among them those that fit the backend.

        `criterion` is the one that then trains the model. A mapping that is trained jointly with
        the model overrides this, and starts from `train`.
        """
        own = TrainingStage("mapping", _train_and_refit, {"mapping": self, "backend": backend})
        return [*backend_stages, own]


def with_mapping(trained: Trained, mapping: FeatureMap, work: Workspace) -> Trained:
    """Return the system with this mapping in place of any other, and its data under it."""
    sources = trained.unmapped or trained.shards

    def apply(shard: Shard) -> Floats:
        features = sources[shard.number].features()
        mapped = np.empty(features.shape, np.float32)
        for span in (span for span in shard.speech().utterances() if span.stop > span.start):
            match mapping.apply(features[span]):
                case np.ndarray() as values, _ if values.shape == mapped[span].shape:
                    mapped[span] = values
                case _:
                    problem = "Return features of the shape that it was given, and a log-Jacobian."
                    raise InputError(f"{type(mapping).__name__}.apply is at fault. {problem}")
        if not np.isfinite(mapped).all():
            raise InputError(f"{type(mapping).__name__}.apply gave NaN or infinity. Correct it.")
        return mapped

    system, shards = (
        replace(trained.system, mapping=mapping),
        transform(trained.shards, apply, work),
    )
    return replace(trained, system=system, shards=shards, unmapped=sources)


def _train_and_refit(
    trained: Trained, mapping: Mapping, backend: Backend, work: Workspace
) -> Trained:
    """Train the map, carry the model over to its features, and take a step of EM there.

    The old model may not fit the new features at all. So the first estimate takes its posteriors
    from the old features, which is the HTK Book's single-pass retraining.
    """
    feature_map = mapping.train(TrainingData(trained.shards, trained.mixtures, work.seed))
    if not isinstance(feature_map, FeatureMap):
        raise InputError(f"{type(mapping).__name__}.train must return an asrcov.FeatureMap.")
    require_stored(feature_map, "feature map")
    mapped = with_mapping(replace(trained, iterations=()), feature_map, work)
    layout, shards, full = trained.mixtures.layout, mapped.shards, backend.full_statistics

    def accumulate(shard: Shard, posteriors: Posteriors) -> Stats:
        return Stats.of(layout, shards[shard.number].features(), posteriors, full)

    stats = sum_over_alignments(trained, work, accumulate)
    return refit(mapped.with_mixtures(trained.mixtures.reestimate(backend, stats)), backend, work)
