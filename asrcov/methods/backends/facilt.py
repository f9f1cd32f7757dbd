"""Gopinath et al., "Factor analysis invariant to linear transformations of data" (1998)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from asrcov.base import Conditions, Floats, Ints, Natural, have_length, offsets_of, stored, within
from asrcov.gaussians import Coordinates, Gaussians, Layout, Level, LogLinear, Stats
from asrcov.gaussians.diagonal import with_squares
from asrcov.gaussians.row_by_row import update_semitied_rows
from asrcov.gaussians.symmetric import chunks, unpack
from asrcov.methods.backends.full import Iterated
from asrcov.methods.backends.matrices import MatrixCoordinates, scatters

# Gaussians with covariances ΛΛ' + A⁻¹ΨA⁻ᵀ, scored in their low-rank form.

# Parameters that are shared within classes of Gaussians.


@stored("tying")
@dataclass(frozen=True, eq=False)
class Tying:
    """A partition of the Gaussians."""

    classes: Ints
    """(gaussians,) Each Gaussian's class, numbered densely from zero."""

    @cached_property
    def sizes(self) -> Ints:
        """(classes,) The number of Gaussians in each class."""
        return np.bincount(self.classes)

    @cached_property
    def members(self) -> list[Ints]:
        """The Gaussians of each class."""
        return np.split(self._order, self._starts[1:])

    @cached_property
    def firsts(self) -> Ints:
        """(classes,) One Gaussian of each class."""
        return self._order[self._starts]

    def within(self, other: "Tying") -> bool:
        """Whether each of these classes lies inside one of the other's."""
        return bool((other.classes[self.firsts][self.classes] == other.classes).all())

    def totals(self, values: Floats) -> Floats:
        """Sum (gaussians, ...) values within each class."""
        return np.add.reduceat(values[self._order], self._starts, axis=0)

    def averages(self, values: Floats, counts: Floats) -> Floats:
        """Average (gaussians, ...) values within each class, weighted by positive counts."""
        shares = counts / self.totals(counts)[self.classes]
        return self.totals((values.T * shares).T)

    def multiply(self, matrices: Floats, values: Floats) -> Floats:
        """Multiply (gaussians, dim, k) values by their classes' (classes, dim, dim) matrices."""
        products = np.empty(values.shape)
        for matrix, members in zip(matrices, self.members, strict=True):
            products[members] = np.tensordot(values[members], matrix, (1, 1)).mT
        return products

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.classes, kind="stable")

    @cached_property
    def _starts(self) -> Ints:
        return offsets_of(self.sizes)[:-1]

    def invariants(self) -> Conditions:
        yield self.classes.ndim == 1 and within(self.classes, 0, len(self.classes))


@stored("facilt_gaussians")
@dataclass(frozen=True, eq=False)
class FaciltGaussians(Gaussians):
    """Factor analysis in a transformed space y = Ax: φ(x) = (1, y, y²), and k projections of y.

    With no factors these are semi-tied covariances.
    """

    loadings: Floats
    """(classes, dim, factors) Λ, in the space of the features."""
    noise: Floats
    """(classes, dim) The diagonal of Ψ."""
    transforms: Floats | None
    """(classes, dim, dim) A, or None for plain factor analysis."""
    loading_tying: Tying
    noise_tying: Tying
    transform_tying: Tying

    @property
    def factors(self) -> int:
        """The number of columns of Λ."""
        return int(self.loadings.shape[2])

    @cached_property
    def matrices(self) -> Floats:
        """(classes, dim, dim) A, which is one identity matrix where there are no transforms."""
        return np.eye(self.means.shape[1])[None] if self.transforms is None else self.transforms

    @cached_property
    def own_loadings(self) -> Floats:
        """(gaussians, dim, factors) Each Gaussian's Λ."""
        return self.loadings[self.loading_tying.classes]

    @cached_property
    def own_noise(self) -> Floats:
        """(gaussians, dim) Each Gaussian's Ψ."""
        return self.noise[self.noise_tying.classes]

    def transformed(self, values: Floats) -> Floats:
        """Multiply (gaussians, dim, k) values by each Gaussian's A."""
        if self.transforms is None:
            return values
        return self.transform_tying.multiply(self.transforms, values)

    def pulled_back(self, values: Floats) -> Floats:
        """Multiply (gaussians, dim, k) values by each Gaussian's A'."""
        if self.transforms is None:
            return values
        return self.transform_tying.multiply(self.transforms.mT, values)

    def variances_of(self, covariances: Floats) -> Floats:
        """(gaussians, dim) The diagonal of AWA', for one matrix W per Gaussian."""
        if self.transforms is None:
            return covariances.diagonal(0, 1, 2).copy()
        variances = np.empty(self.means.shape)
        for transform, members in zip(self.transforms, self.transform_tying.members, strict=True):
            for chunk in (members[piece] for piece in chunks(len(members))):
                variances[chunk] = np.vecdot(transform @ covariances[chunk], transform)
        return variances

    @cached_property
    def woodbury(self) -> tuple[Floats, Floats]:
        """R and V with Σ⁻¹ = A'(Ψ⁻¹ − VV')A (equation 24), where RR' = Cov(z | x).

        R is (gaussians, factors, factors) and triangular. V is (gaussians, dim, factors).
        """
        loadings = self.transformed(self.own_loadings)
        scaled = loadings / self.own_noise[:, :, None]
        roots = np.linalg.inv(np.linalg.cholesky(np.eye(self.factors) + loadings.mT @ scaled)).mT
        return roots, scaled @ roots

    def log_determinants(self) -> Floats:
        """(gaussians,) log det Σ."""
        jacobians = np.linalg.slogdet(self.matrices).logabsdet[self.transform_tying.classes]
        low_rank = np.log(self.woodbury[0].diagonal(0, 1, 2)).sum(axis=1)
        result: Floats = np.log(self.own_noise).sum(axis=1) - 2 * (jacobians + low_rank)
        return result

    def solve(self, values: Floats) -> Floats:
        """Multiply (gaussians, dim, k) values by each Gaussian's Σ⁻¹."""
        values, low_rank = self.transformed(values), self.woodbury[1]
        scaled = values / self.own_noise[:, :, None]
        return self.pulled_back(scaled - low_rank @ (low_rank.mT @ values))

    def covariances(self) -> Floats:
        inverses = np.linalg.inv(self.matrices)
        return self._dense(inverses, self.own_noise, self.own_loadings, 1)

    def precisions(self) -> Floats:
        low_rank = self.pulled_back(self.woodbury[1])
        return self._dense(self.matrices.mT, 1 / self.own_noise, low_rank, -1)

    def _dense(self, matrices: Floats, diagonals: Floats, low_rank: Floats, sign: int) -> Floats:
        """Return B diag(v) B' ± UU', for each Gaussian's v and U, and its transform class's B."""
        dense = np.empty((*diagonals.shape, diagonals.shape[1]))
        for chunk in chunks(len(dense)):
            own = matrices[self.transform_tying.classes[chunk]]
            left = np.dstack([own * diagonals[chunk, None], sign * low_rank[chunk]])
            dense[chunk] = left @ np.dstack([own, low_rank[chunk]]).mT
        return dense

    def expand(self, features: Floats, group: int) -> Floats:
        centred = features - self.centre
        return with_squares(centred if self.transforms is None else centred @ self._single[group])

    @cached_property
    def _single(self) -> Floats:
        """Each A', in float32."""
        return np.ascontiguousarray(self.matrices.mT, np.float32)

    def log_linear(self) -> LogLinear:
        means = self.transformed((self.means - self.centre)[:, :, None])[:, :, 0]
        precisions = 1 / self.own_noise
        distances = (np.log(2 * np.pi) + precisions * means**2).sum(axis=1)
        constants = -0.5 * (distances + self.log_determinants())
        low_rank = self.woodbury[1].mT / np.sqrt(2)
        return LogLinear(
            np.column_stack([constants, precisions * means, -0.5 * precisions]),
            np.concatenate([-low_rank @ means[:, :, None], low_rank], axis=2),
            self.transform_tying.classes,
        )

    def coordinates(self) -> Coordinates:
        return FaciltCoordinates(self)

    @property
    def parameters(self) -> int:
        return self.means.size + self.loadings.size + self.noise.size + self._transform_entries

    @property
    def shared_parameters(self) -> int:
        tied = (part for part in (self.loadings, self.noise) if len(part) < len(self.means))
        return sum(part.size for part in tied) + self._transform_entries

    @property
    def multiply_adds(self) -> int:
        squares: int = self.means.shape[1] * len(self.matrices)
        return (2 + self.factors) * self.means.size + self._transform_entries + squares

    @property
    def _transform_entries(self) -> int:
        return 0 if self.transforms is None else self.transforms.size

    def invariants(self) -> Conditions:
        tyings = self.loading_tying, self.noise_tying, self.transform_tying
        yield have_length(len(self.means), *(tying.classes for tying in tyings))


class FaciltCoordinates(MatrixCoordinates[FaciltGaussians]):
    """Ψ = Ψ₀ exp(√2 s) and Λ = Λ₀ + LV, where L is averaged over the class that shares Λ.

    A shared entry is whitened per frame of all the data, of which its class sees only a part.
    """

    def _shape_owners(self) -> Ints:
        return self._per_entry(lambda tying: np.where(tying.sizes == 1, tying.firsts, -1))

    def _shaped(self, entries: Floats) -> FaciltGaussians:
        noise, loadings = self.origin.noise, self.origin.loadings
        log_scales, shifts = np.split(entries * self._scales, [noise.size])
        return replace(
            self.origin,
            noise=noise * np.exp(np.sqrt(2) * log_scales.reshape(noise.shape)),
            loadings=loadings + self._class_roots @ shifts.reshape(loadings.shape),
        )

    def _shape_gradient(self, entries: Floats, model: FaciltGaussians, stats: Stats) -> Floats:
        """Apply the chain rule to ∂/∂Σ = ½ Σ⁻¹(S − cΣ)Σ⁻¹, in the low-rank form."""
        scatter, counts = scatters(stats, model.means, slice(None)), stats.counts[:, None]
        solved = model.solve(model.own_loadings)
        loadings = model.solve(scatter @ solved) - counts[:, :, None] * solved

        noise, low_rank = model.own_noise, model.woodbury[1]
        images = model.transformed(scatter @ model.pulled_back(low_rank))  # ASA'V
        corrections = noise[:, :, None] * (low_rank @ (low_rank.mT @ images)) - 2 * images
        observed = model.variances_of(scatter) / noise + np.vecdot(corrections, low_rank)
        expected = counts * (1 - noise * np.vecdot(low_rank, low_rank))

        log_scales = model.noise_tying.totals(observed - expected) / np.sqrt(2)
        shifts = self._class_roots.mT @ model.loading_tying.totals(loadings)
        return np.concatenate([log_scales.ravel(), shifts.ravel()]) * self._scales

    @cached_property
    def _scales(self) -> Floats:
        sizes = self._per_entry(lambda tying: tying.sizes)
        return np.where(sizes == 1, 1.0, np.sqrt(len(self.origin.means) / sizes))

    def _per_entry(self, of_classes: Callable[[Tying], Ints]) -> Ints:
        """Repeat a value of each class for all of that class's entries."""
        origin = self.origin
        parts = (origin.noise_tying, origin.noise), (origin.loading_tying, origin.loadings)
        return np.concatenate([np.repeat(of_classes(tying), part[0].size) for tying, part in parts])

    @cached_property
    def _class_roots(self) -> Floats:
        tying = self.origin.loading_tying
        return tying.totals(self._roots) / tying.sizes[:, None, None]


# EM for FACILT on sample covariances. Equation numbers are those of Gopinath et al. (1998).
#
# The best mean is the sample mean whatever the covariance, so the factors z have mean zero.

_LEAST_NOISE = 0.01
"""The share of a variance that the factors may not explain, which keeps float32 scores exact."""
_POWER_STEPS = 10
_STRENGTHS = np.geomspace(1e-4, 1e3, 29)


class _Expectations(NamedTuple):
    """The E-step's result."""

    cross: Floats
    """(gaussians, dim, factors) Cov(x, z)"""
    latent: Floats
    """(gaussians, factors, factors) Cov(z)"""


@dataclass(frozen=True, eq=False)
class FactorAnalysis:
    """The data to fit, and steps that each fit it at least as well as before."""

    counts: Floats
    """(gaussians,) Positive."""
    covariances: Floats
    """(gaussians, dim, dim) W, positive definite."""

    def log_likelihood(self, model: FaciltGaussians) -> float:
        """Return −½ Σ c (log det Σ + tr Σ⁻¹W)."""
        low_rank = model.pulled_back(model.woodbury[1])
        traces = (model.variances_of(self.covariances) / model.own_noise).sum(axis=1)
        traces -= (low_rank * (self.covariances @ low_rank)).sum(axis=(1, 2))
        return float(-0.5 * self.counts @ (model.log_determinants() + traces))

    def improve(self, model: FaciltGaussians, steps: int, *, rotate: bool) -> FaciltGaussians:
        """Update Λ, then A if `rotate`, then Ψ, so many times."""
        variances = model.variances_of(self.covariances)
        for _ in range(steps):
            expectations = self._expect(model)
            if model.factors:
                model = replace(model, loadings=self._loadings(model, expectations))
            # The covariance of x − Λz is W + UΛ' + ΛU', for this U.
            halves = model.own_loadings @ expectations.latent / 2 - expectations.cross
            if rotate and model.transforms is not None:
                model = replace(model, transforms=self._transforms(model, halves))
                variances = model.variances_of(self.covariances)
            model = replace(model, noise=self._noise(model, halves, variances))
            # Letting Cov(z) differ from I, and then folding it into Λ, makes EM far faster.
            spreads = model.loading_tying.averages(expectations.latent, self.counts)
            model = replace(model, loadings=model.loadings @ np.linalg.cholesky(spreads))
        return model

    def add_factor(self, model: FaciltGaussians, seed: int) -> FaciltGaussians:
        """Append the column v along which the model most underestimates the variance.

        EM on an infinitesimal v is a power iteration, which finds the direction. The length is
        the best on a grid, by the gain of a rank-one update.
        """
        tying, counts = model.loading_tying, self.counts
        draws = np.random.default_rng([model.factors, seed]).normal(size=model.means.shape)
        draws = (draws * np.sqrt(model.own_noise))[:, :, None]
        column = model.transform_tying.multiply(np.linalg.inv(model.matrices), draws)[tying.firsts]
        for _ in range(_POWER_STEPS):
            cross = self.covariances @ model.solve(column[tying.classes])
            column = self._loadings(model, _Expectations(cross, np.ones((len(counts), 1, 1))))
        solved = model.solve(column[tying.classes])
        expected = (solved * column[tying.classes]).sum(axis=1)  # v'Σ⁻¹v
        observed = (solved * (self.covariances @ solved)).sum(axis=1)  # v'Σ⁻¹WΣ⁻¹v
        squares = _STRENGTHS / tying.averages(expected, counts)
        growth = squares[tying.classes] * expected
        gains = observed / expected * growth / (1 + growth) - np.log1p(growth)
        best = tying.averages(gains, counts).argmax(axis=1, keepdims=True)
        column *= np.sqrt(np.take_along_axis(squares, best, axis=1))[:, :, None]
        return replace(model, loadings=np.concatenate([model.loadings, column], axis=2))

    def _expect(self, model: FaciltGaussians) -> _Expectations:
        """Return Cov(x, z) = Wβ' and Cov(z) = I − βΛ + βWβ', for β = Λ'Σ⁻¹ (equations 3 and 4)."""
        roots, low_rank = model.woodbury
        regressors = model.pulled_back(low_rank @ roots.mT)
        cross = self.covariances @ regressors
        return _Expectations(cross, roots @ roots.mT + regressors.mT @ cross)

    def _loadings(self, model: FaciltGaussians, expectations: _Expectations) -> Floats:
        """Return the Λ, (classes, dim, factors), with Σ c A'Ψ⁻¹A (Λ Cov(z) − Cov(x, z)) = 0."""
        tying, groups = model.loading_tying, model.transform_tying.classes
        if tying.within(model.noise_tying) and tying.within(model.transform_tying):
            cross, latent = (tying.averages(values, self.counts) for values in expectations)
            return np.linalg.solve(latent, cross.mT).mT  # Equation 20
        weights = self.counts[:, None] / model.own_noise
        weighted = weights[:, :, None] * model.transformed(expectations.cross)
        loadings = []
        for members in tying.members:
            parts = [members[groups[members] == group] for group in np.unique(groups[members])]
            systems = [np.tensordot(weights[p].T, expectations.latent[p], 1) for p in parts]
            targets = [weighted[part].sum(axis=0) for part in parts]
            transforms = model.matrices[[groups[part[0]] for part in parts]]
            loadings.append(_solve_rows(transforms, np.stack(systems), np.stack(targets)))
        return np.stack(loadings)

    def _transforms(self, model: FaciltGaussians, halves: Floats) -> Floats:
        """Return each class's A, (classes, dim, dim), updated row by row (equation 23).

        Row i has the scatter Gᵢ = Σ c Cov(x − Λz) / Ψᵢᵢ (equation 19). `halves` is the U of
        `improve`, (gaussians, dim, factors).
        """
        transforms = []
        for transform, members in zip(model.matrices, model.transform_tying.members, strict=True):
            scatters = np.zeros((len(transform), *transform.shape))
            for chunk in (members[piece] for piece in chunks(len(members))):
                residuals = self.covariances[chunk]
                if model.factors:
                    left, right = halves[chunk], model.own_loadings[chunk]
                    residuals += np.dstack([left, right]) @ np.dstack([right, left]).mT
                weights = self.counts[chunk] / model.own_noise[chunk].T
                scatters += np.tensordot(weights, residuals, 1)
            transforms.append(
                update_semitied_rows(transform, scatters / self.counts[members].sum())
            )
        return np.stack(transforms)

    def _noise(self, model: FaciltGaussians, halves: Floats, variances: Floats) -> Floats:
        """Return the diagonal of A Cov(x − Λz) A', averaged within each class."""
        products = model.transformed(halves) * model.transformed(model.own_loadings)
        noise = model.noise_tying.averages(variances + 2 * products.sum(axis=2), self.counts)
        least = _LEAST_NOISE * model.noise_tying.averages(variances, self.counts)
        floored: Floats = np.maximum(noise, np.minimum(least, model.noise))
        return floored


def _solve_rows(transforms: Floats, systems: Floats, targets: Floats) -> Floats:
    """Solve Σ a (a'ΛH − t') = 0, over the rows a of all transforms, for the (dim, k) Λ.

    `systems` H are (transforms, dim, k, k) and `targets` t are (transforms, dim, k).
    """
    count, dim, factors = targets.shape
    if count == 1:  # Equation 21, which gives the rows of AΛ.
        rows = np.linalg.solve(systems[0], targets[0, :, :, None])[:, :, 0]
        return np.linalg.solve(transforms[0], rows)
    rows = transforms.reshape(-1, dim)
    weighted = rows[:, None, :, None] * systems.reshape(-1, factors, 1, factors)
    joint = np.tensordot(rows.T, weighted, 1).reshape(dim * factors, dim * factors)
    target = rows.T @ targets.reshape(-1, factors)
    return np.linalg.solve(joint, target.ravel()).reshape(dim, factors)


_STEPS_PER_FACTOR = 4


@stored("facilt")
@dataclass(frozen=True, kw_only=True)
class Facilt(Iterated):
    """Covariances ΛΛ' + A⁻¹ΨA⁻ᵀ, each of whose three parts is tied at its own level."""

    factors: Natural | Literal["auto"] = 2
    """The columns of Λ, or "auto". At most one fewer than the dimension are used."""
    loadings: Level = "phone"
    """The level at which Λ is tied."""
    noise: Level = "gaussian"
    """The level at which Ψ is tied."""
    transform: Literal["none", Level] = "none"
    """The level at which A is tied, or "none" for plain factor analysis."""
    max_factors: Natural = 8
    """The most that "auto" chooses."""
    seed: Natural | None = None
    """For each factor's start. By default, the run's."""

    def estimate(self, stats: Stats, previous: Gaussians) -> Gaussians:
        """Add the factors that the start lacks, one by one, and then update every part."""
        if self.transform == "gaussian":  # Section 4: nothing is left of the constraint.
            return self._full().estimate(stats, previous)
        counts, means, covariances = self._samples(stats, previous)
        analysis = FactorAnalysis(counts, unpack(covariances))
        model = self._start(stats.layout, means, previous)
        most = self.max_factors if isinstance(self.factors, str) else self.factors
        most = min(most, means.shape[1] - 1)
        if self.factors == "auto" and model.factors:  # The choice is made once.
            most = min(most, model.factors)
        model = replace(model, loadings=model.loadings[:, :, :most])
        model = self._grow(analysis, analysis.improve(model, 1, rotate=False), most)
        return analysis.improve(model, self.iterations, rotate=True)

    def _grow(self, analysis: FactorAnalysis, model: FaciltGaussians, most: int) -> FaciltGaussians:
        """Add factors. With "auto", stop at the first that fails Schwarz's criterion."""
        frames = model.loading_tying.totals(analysis.counts)
        price = 0.5 * np.log(np.maximum(frames, 1)).sum()  # Of one parameter in every class.
        while model.factors < most:
            grown = analysis.add_factor(model, self.seed or 0)
            grown = analysis.improve(grown, _STEPS_PER_FACTOR, rotate=False)
            if self.factors == "auto":
                # The same steps without the factor, or it is credited with what they would gain.
                model = analysis.improve(model, _STEPS_PER_FACTOR, rotate=False)
                gain = analysis.log_likelihood(grown) - analysis.log_likelihood(model)
                if gain <= price * (model.means.shape[1] - model.factors):
                    break
            model = grown
        return model

    def _start(self, layout: Layout, means: Floats, previous: Gaussians) -> FaciltGaussians:
        """Return `previous` under this tying, which is the same model if the tying is finer."""
        plain, dim = self.transform == "none", means.shape[1]
        loadings, noise, transforms = (
            Tying(layout.classes(level))
            for level in (self.loadings, self.noise, "global" if plain else self.transform)
        )
        if not isinstance(previous, FaciltGaussians) or (plain and previous.transforms is not None):
            shared, own = Tying(layout.classes("global")), Tying(layout.classes("gaussian"))
            variances = previous.diagonal_covariances()
            previous = FaciltGaussians(
                means, np.zeros((1, dim, 0)), variances, None, shared, own, shared
            )
        sources = previous.transform_tying.classes[transforms.firsts]
        return FaciltGaussians(
            means,
            previous.own_loadings[loadings.firsts],
            previous.own_noise[noise.firsts],
            None if plain else previous.matrices[sources],
            loadings,
            noise,
            transforms,
        )
