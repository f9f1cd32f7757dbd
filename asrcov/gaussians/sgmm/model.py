"""Each substate is one vector, from which follow its means and weights in shared Gaussians."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from asrcov.base.arrays import Bools, Floats, Ints, contiguous
from asrcov.base.errors import InputError
from asrcov.base.invariants import Conditions, have_length
from asrcov.base.records import stored
from asrcov.gaussians.backends.full import FullGaussians
from asrcov.gaussians.kernels import members as gaussian_members
from asrcov.gaussians.mixtures import UNSCORED, Mixtures
from asrcov.gaussians.occupancies import Occupancies, Posteriors, gather_by, indices
from asrcov.gaussians.scorer import scores_as_form
from asrcov.gaussians.sgmm import kernels
from asrcov.gaussians.symmetric import invert, pack, unpack
from asrcov.gaussians.tile_product import TILE_FRAMES

_BLOCK_FRAMES = 8192
_SELECTION_FRAMES = 256


class Selection(NamedTuple):
    """The shared Gaussians that the background model finds likeliest at each frame."""

    gaussians: Ints
    """(frames, selected)"""
    log_likelihoods: Floats
    """(frames,) Of the best of them."""


class Block(NamedTuple):
    """Some frames, made ready for any state to be scored."""

    frames: Floats
    """(frames, dim), less the model's centre."""
    chosen: Ints
    background: Floats
    terms: Floats
    order: Ints
    """The rows of `terms`, in a run for each Gaussian. The runs begin at `starts`."""
    starts: Ints


@stored("sgmm_mixtures")
@dataclass(frozen=True, eq=False)
class SubspaceMixtures(Mixtures):
    """p(x | j) = Σ_m c_jm Σ_i w_jmi N(x; M_i v_jm, Σ_i), with w_jm = softmax(W v_jm).

    `layout` and `log_weights` describe the substates m. `gaussians` is the background model,
    which only selects the few i that a frame's sum runs over.
    """

    vectors: Floats
    """(substates, size) The v."""
    mean_projections: Floats
    """(shared Gaussians, dim, size) The M, for features less `gaussians.centre`."""
    weight_projections: Floats
    """(shared Gaussians, size) The rows of W."""
    covariances: Floats
    """(shared Gaussians, dim, dim) The Σ."""
    selected: int
    has_own_gaussians: ClassVar[bool] = False

    @property
    def family(self) -> str:
        return "Sgmm"

    @property
    def parameters(self) -> int:
        return self.log_weights.size + self.vectors.size + self.shared_parameters

    @property
    def shared_parameters(self) -> int:
        projections = self.mean_projections.size + self.weight_projections.size
        return projections + pack(self.covariances).size

    @property
    def multiply_adds(self) -> int:
        terms = self.vectors.size + self._forms.size // len(self._forms)
        return self.gaussians.multiply_adds + self.selected * terms

    @property
    def costly(self) -> bool:
        return False  # It makes its own selection.

    def posteriors(
        self, features: Floats, occupancies: Occupancies, *, rough: bool = False
    ) -> Posteriors:
        raise InputError(
            "A model of backend=sgmm adapts only through its speaker-adaptive first pass. "
            "Train it with recipe=sat, or use another backend."
        )

    def select(self, features: Floats) -> Selection:
        chosen = np.empty((len(features), self.selected), np.int16)
        best = np.empty(len(features), np.float32)
        for start in range(0, len(features), _SELECTION_FRAMES):
            span = slice(start, start + _SELECTION_FRAMES)
            scores = self.gaussians.expand(np.asarray(features[span], "f4"), 0) @ self._background
            chosen[span] = np.argpartition(scores, -self.selected, axis=1)[:, -self.selected :]
            best[span] = scores.max(axis=1)
        return Selection(chosen, best)

    def score(self, features: Floats, states: Ints | None = None) -> Floats:
        vectors, normalisers, offsets = self._vectors, self._normalisers_by_gaussian, self._offsets
        if states is not None:
            members, offsets = gaussian_members(offsets, indices(states, len(offsets) - 1))
            vectors, normalisers = vectors[members], normalisers.take(members, axis=1)
        parts: list[Floats] = [np.empty((0, len(offsets) - 1), np.float32)]
        for _, block in self.blocks(features, self.select(features)):
            scores = kernels.score_states(block.terms, block.chosen, vectors, normalisers, offsets)
            parts.append(scores + block.background[:, None])
        return np.vstack(parts)

    def score_only(self, features: Floats, wanted: Bools) -> Floats:
        scores = np.full((len(features), wanted.shape[1]), UNSCORED, np.float32)
        frames, states = np.nonzero(np.repeat(wanted, TILE_FRAMES, axis=0)[: len(features)])
        scores[frames, states] = self.score_pairs(features, frames, states)
        return scores

    def score_pairs(self, features: Floats, frames: Ints, states: Ints) -> Floats:
        frames, states = indices(frames, len(features)), indices(states, len(self._offsets) - 1)
        scores, nothing = np.empty(len(frames), np.float32), np.zeros((0, 0), np.float32)
        for span, block in self.blocks(features, self.select(features)):
            inside = np.flatnonzero((frames >= span.start) & (frames < span.stop))
            pairs = frames[inside] - span.start, states[inside], np.zeros(0)
            scores[inside] = self.expect(block, pairs, (nothing,) * 3)
        return scores

    def linear_form(self, features: Floats, states: Ints) -> tuple[Floats, Floats, Ints]:
        return scores_as_form(self.score(features, states), states, len(self.layout.sizes))

    def blocks(self, features: Floats, selection: Selection) -> Iterator[tuple[slice, Block]]:
        for start in range(0, len(features), _BLOCK_FRAMES):
            span = slice(start, start + _BLOCK_FRAMES)
            frames = contiguous(features[span] - self.gaussians.centre, np.float32)
            chosen = np.array(selection.gaussians[span], np.int64)
            background = np.array(selection.log_likelihoods[span])
            order, starts = gather_by(chosen.ravel(), len(self.covariances))
            terms = np.empty((chosen.size, self._vectors.shape[1]), np.float32)
            kernels.project(frames, order, starts, self._forms, background, terms)
            yield span, Block(frames, chosen, background, terms, order, starts)

    def expect(
        self, block: Block, pairs: tuple[Ints, Ints, Floats], sums: tuple[Floats, Floats, Floats]
    ) -> Floats:
        """Return the pairs' log-likelihoods. See `kernels.score_pairs`."""
        model = self._vectors, self._normalisers, self._offsets
        scores = kernels.score_pairs(block.terms, block.chosen, model, pairs, sums)
        return np.asarray(scores + block.background[pairs[0]])

    @cached_property
    def _background(self) -> Floats:
        return contiguous(self.gaussians.log_linear().weights.T, np.float32)

    @cached_property
    def log_shares(self) -> Floats:
        """(substates, shared Gaussians) Each log w_jmi."""
        return log_softmax(self.vectors @ self.weight_projections.T)

    @cached_property
    def precisions(self) -> Floats:
        return unpack(invert(pack(self.covariances))[0])

    @cached_property
    def curvatures(self) -> Floats:
        """(shared Gaussians, entries) Each H_i = M_i' Σ_i⁻¹ M_i, packed."""
        return pack(self.mean_projections.mT @ self.precisions @ self.mean_projections)

    @cached_property
    def squares(self) -> Floats:
        """(substates, entries) Each vv', packed, in float32."""
        vectors = self.vectors.astype(np.float32)
        return pack(vectors[:, :, None] * vectors[:, None, :])

    @cached_property
    def _normalisers(self) -> Floats:
        """(substates, shared Gaussians) log c + log w − ½ (log det 2πΣ + v'Hv)."""
        volumes = np.linalg.slogdet(2 * np.pi * self.covariances)[1]
        distances = self.squares @ self.curvatures.T.astype(np.float32)
        logs = self.log_weights[:, None] + self.log_shares - 0.5 * (volumes + distances)
        return contiguous(logs, np.float32)

    @cached_property
    def _normalisers_by_gaussian(self) -> Floats:
        return contiguous(self._normalisers.T, np.float32)

    @cached_property
    def _forms(self) -> Floats:
        linear, roots = self.precisions @ self.mean_projections, np.linalg.cholesky(self.precisions)
        return contiguous(np.dstack([linear, roots]), np.float32)

    @cached_property
    def _vectors(self) -> Floats:
        return contiguous(np.pad(self.vectors, ((0, 0), (0, 1)), constant_values=1), np.float32)

    @cached_property
    def _offsets(self) -> Ints:
        return np.array(self.layout.offsets, np.int64)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def invariants(self) -> Conditions:
        (count, dim), (substates, size) = self.gaussians.means.shape, self.vectors.shape
        yield have_length(substates, self.log_weights) and self.layout.offsets[-1] == substates
        yield self.mean_projections.shape == (count, dim, size)
        yield self.weight_projections.shape == (count, size)
        yield self.covariances.shape == (count, dim, dim)
        yield 0 < self.selected <= count < 2**15
        yield isinstance(self.gaussians, FullGaussians) and self._background.shape[1] == count


def log_softmax(scores: Floats) -> Floats:
    scores = scores.astype(np.float32)
    scores -= scores.max(axis=1, keepdims=True)
    scores -= np.log(np.exp(scores).sum(axis=1, keepdims=True))
    return scores
