"""Each substate is one vector, from which follow its means and weights in shared Gaussians."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from asrcov.base import Bools, Conditions, Floats, InputError, Ints, contiguous, have_length, stored
from asrcov.base.compiled import kernel
from asrcov.gaussians import TILE_FRAMES, Mixtures, Occupancies, Posteriors, gather_by, indices
from asrcov.gaussians.kernels import _exp, _log
from asrcov.gaussians.kernels import members as gaussian_members
from asrcov.gaussians.mixtures import UNSCORED
from asrcov.gaussians.scorer import scores_as_form
from asrcov.gaussians.symmetric import invert, pack, unpack
from asrcov.methods.backends.full import FullGaussians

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

    def rough(self) -> Mixtures:
        return self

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
            scores = score_states(block.terms, block.chosen, vectors, normalisers, offsets)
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
            project(frames, order, starts, self._forms, background, terms)
            yield span, Block(frames, chosen, background, terms, order, starts)

    def expect(
        self, block: Block, pairs: tuple[Ints, Ints, Floats], sums: tuple[Floats, Floats, Floats]
    ) -> Floats:
        """Return the pairs' log-likelihoods. See `score_pairs`."""
        model = self._vectors, self._normalisers, self._offsets
        scores = score_pairs(block.terms, block.chosen, model, pairs, sums)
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


# The inner loops of the subspace model. Likelihoods are relative to each frame's background.
#
# A frame has a row of `terms` for each of its selected Gaussians i: z_i, and then a constant. A
# substate's vector ends in a one, so its log-likelihood under i is their product plus a normaliser.

_f = np.float32
_FRAMES, _SUBSTATES = 32, 256
"""A block of scores that stays in the second-level cache."""
_LEAST_POSTERIOR = 1e-3


@kernel
def _ratio(score: Any) -> Any:
    return _exp(min(score, _f(60)))


@kernel
def project(
    frames: Floats, order: Ints, starts: Ints, forms: Floats, constants: Floats, terms: Floats
) -> None:
    """Fill the (pairs, size + 1) terms of the frames' selected Gaussians, a Gaussian at a time.

    order, starts: the pairs of each Gaussian. Pair p belongs to frame p // selected.
    forms: (gaussians, dim, size + dim), Σ⁻¹M beside a root of Σ⁻¹.
    constants: (frames,), each frame's background log-likelihood.
    """
    dim, size, selected = frames.shape[1], terms.shape[1] - 1, len(terms) // max(len(frames), 1)
    rows, products = np.empty((256, dim), _f), np.empty((256, size + dim), _f)
    for gaussian in range(len(forms)):
        for start in range(starts[gaussian], starts[gaussian + 1], len(rows)):
            count = min(len(rows), starts[gaussian + 1] - start)
            for row in range(count):
                source = frames[order[start + row] // selected]
                for i in range(dim):
                    rows[row, i] = source[i]
            np.dot(rows[:count], forms[gaussian], products[:count])
            for row in range(count):
                pair, square = order[start + row], _f(0)
                target, own, rest = terms[pair], products[row], products[row, size:]
                for i in range(size):
                    target[i] = own[i]
                for i in range(dim):
                    square += rest[i] * rest[i]
                target[size] = _f(-0.5) * square - constants[pair // selected]


@kernel
def score_states(
    terms: Floats, chosen: Ints, vectors: Floats, normalisers: Floats, offsets: Ints
) -> Floats:
    """Return the log-likelihood of every state, (frames, states).

    chosen: (frames, selected). vectors: (substates, size + 1). normalisers: (gaussians, substates).
    """
    (frames, selected), total = chosen.shape, len(vectors)
    out, sums = np.empty((frames, len(offsets) - 1), _f), np.empty((_FRAMES, total), _f)
    room = np.empty(_FRAMES * selected * _SUBSTATES, _f)
    for first in range(0, frames, _FRAMES):
        count = min(_FRAMES, frames - first)
        rows = terms[first * selected : (first + count) * selected]
        sums[:] = 0
        for start in range(0, total, _SUBSTATES):
            width = min(_SUBSTATES, total - start)
            scores = room[: len(rows) * width].reshape(len(rows), width)
            np.dot(rows, vectors[start : start + width].T, scores)
            for frame in range(count):
                target = sums[frame, start:]
                for k in range(selected):
                    own = scores[frame * selected + k]
                    constants = normalisers[chosen[first + frame, k], start:]
                    for i in range(width):
                        target[i] += _ratio(own[i] + constants[i])
        for frame in range(count):
            source, target = sums[frame], out[first + frame]
            for state in range(len(target)):
                total_ratio = _f(0)
                for substate in range(offsets[state], offsets[state + 1]):
                    total_ratio += source[np.uint64(substate)]
                target[state] = total_ratio
            for state in range(len(target)):
                target[state] = _log(target[state])
    return out


@kernel
def score_pairs(
    terms: Floats,
    chosen: Ints,
    model: tuple[Floats, Floats, Ints],
    pairs: tuple[Ints, Ints, Floats],
    sums: tuple[Floats, Floats, Floats],
) -> Floats:
    """Return the log-likelihood of each (frame, state) pair, and add up those that have weights.

    model: vectors, (substates, size + 1); normalisers, (substates, gaussians); and offsets.
    pairs: frames, states, and weights, which may be empty.
    sums: γ, (substates, gaussians); Σγz, (substates, size); and Σγ(v, 1) for each row of `terms`.
    """
    (vectors, normalisers, offsets), (frames, states, weights) = model, pairs
    counts, linear, shares = sums
    selected, size = chosen.shape[1], terms.shape[1]
    out = np.empty(len(frames), _f)
    ratios = np.empty(np.max(offsets[1:] - offsets[:-1]) * selected, _f)
    for pair in range(len(frames)):
        frame, first, used = frames[pair], offsets[states[pair]], 0
        for substate in range(first, offsets[states[pair] + 1]):
            vector = vectors[substate]
            for k in range(selected):
                score, own = normalisers[substate, chosen[frame, k]], terms[frame * selected + k]
                for i in range(size):
                    score += vector[i] * own[i]
                ratios[used] = score
                used += 1
        total = _f(0)
        for entry in range(used):
            ratios[entry] = _ratio(ratios[entry])
            total += ratios[entry]
        out[pair] = _log(total)
        for entry in range(used if len(weights) else 0):
            if ratios[entry] > _LEAST_POSTERIOR * total:
                substate, k = first + entry // selected, entry % selected
                posterior, row = _f(weights[pair] * ratios[entry] / total), frame * selected + k
                counts[substate, chosen[frame, k]] += posterior
                for i in range(size - 1):
                    linear[substate, i] += posterior * terms[row, i]
                for i in range(size):
                    shares[row, i] += posterior * vectors[substate, i]
    return out
