"""Adapting a model's means to a speaker: MLLR (Leggetter and Woodland 1995)."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base import Bools, Floats, InputError, Ints, stored
from asrcov.gaussians import Mixtures, Posteriors
from asrcov.transforms.auxiliary import Auxiliary, Backoff, Kind, extended
from asrcov.transforms.clustering import k_means
from asrcov.transforms.feature_gradients import PackedGaussians


@stored("regression_tree")
@dataclass(frozen=True, eq=False)
class RegressionTree:
    """Nested classes of Gaussians with similar means, which may share a transform."""

    members: Bools
    """(nodes, gaussians) The root comes first, and every node comes after its parent."""

    @classmethod
    def of(cls, mixtures: Mixtures, classes: int = 8, seed: int = 0) -> "RegressionTree":
        """Split the class with the most scatter in two, until there are `classes` leaves."""
        if classes < 1:
            raise InputError(f"MLLR cannot have {classes} regression classes. Give 1 or more.")
        packed, random = PackedGaussians.of(mixtures), np.random.default_rng(seed)
        typical = packed.precisions.mean(axis=0)
        scales = np.sqrt(typical[0] if len(typical) == 1 else typical.diagonal())
        points = packed.means * scales
        nodes = [np.ones(len(points), bool)]
        scatters = {0: 1.0}
        while scatters and len(nodes) < 2 * classes - 1:
            parent = max(scatters, key=scatters.__getitem__)
            del scatters[parent]
            sides = np.full(len(points), -1)
            sides[nodes[parent]] = k_means(points[nodes[parent]], 2, random)
            if np.any(sides == 0) and np.any(sides == 1):
                for child in (sides == 0, sides == 1):
                    scatters[len(nodes)] = float(points[child].var(axis=0).sum() * child.sum())
                    nodes.append(child)
        return cls(np.array(nodes))


def adapt_means(
    mixtures: Mixtures,
    tree: RegressionTree | None,
    features: Floats,
    posteriors: Posteriors,
    backoff: Backoff | None = None,
) -> tuple[Mixtures, Kind]:
    """Return the adapted model, and the richest kind of transform that was used.

    Means become Aμ + b, which maximises Σ γ log N(x; Aμ + b, Σ) over (frames, d) features.
    Each Gaussian takes the full transform of its smallest class with enough data. Only the root,
    which is the one class if there is no tree, backs off to simpler kinds.
    """
    backoff = backoff or Backoff(full_frames=1000.0)
    only_full = replace(backoff, diagonal_frames=np.inf, bias_frames=np.inf)
    packed, means = PackedGaussians.of(mixtures), np.array(mixtures.gaussians.means)
    counts = np.bincount(posteriors.gaussians, posteriors.weights, len(means)).astype(np.float64)
    gradients = -packed.feature_gradients(features, posteriors, posteriors.gaussians, len(means))
    waiting = np.ones(len(means), bool)
    richest: Kind = "none"
    classes = np.ones((1, len(means)), bool) if tree is None else tree.members
    for node, members in reversed(list(enumerate(classes))):
        takers, seen = members & waiting, np.flatnonzero(members & (counts > 0))
        if not (takers.any() and len(seen)) or (node and counts[seen].sum() < backoff.full_frames):
            continue
        auxiliary, centre = _class_statistics(packed, seen, counts[seen], gradients[seen])
        rule = only_full if node else backoff
        transform, kind = rule.estimate(auxiliary, centre, jacobian=False)
        if kind != "none":
            means[takers] = means[takers] @ transform.matrix.T + transform.bias
            waiting &= ~takers
            richest = kind if richest == "none" else richest
    return (mixtures if richest == "none" else mixtures.with_means(means)), richest


def adapt_means_diagonally(
    mixtures: Mixtures, features: Floats, posteriors: Posteriors, prior: float = 0.0
) -> tuple[Mixtures, Kind]:
    """Adapt all means by one scale and one bias per dimension, which an utterance can support."""
    backoff = Backoff(full_frames=np.inf, diagonal_frames=20.0, prior=prior)
    return adapt_means(mixtures, None, features, posteriors, backoff)


def _class_statistics(
    packed: PackedGaussians, gaussians: Ints, counts: Floats, gradients: Floats
) -> tuple[Auxiliary, Floats]:
    """Return the statistics of some Gaussians, and the centre around which they are taken."""
    means = packed.means[gaussians]
    centre = (counts @ means / counts.sum()).astype(np.float32)
    as_frames = Posteriors(np.arange(len(gaussians)), gaussians, counts)
    return Auxiliary.of(packed, extended(means, centre), as_frames, gradients), centre
