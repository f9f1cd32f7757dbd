"""Gaussians with covariances ΛΛ' + A⁻¹ΨA⁻ᵀ, scored in their low-rank form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asrcov.base.arrays import Floats, Ints
from asrcov.base.invariants import Conditions, have_length
from asrcov.base.records import stored
from asrcov.gaussians.backends.diag import with_squares
from asrcov.gaussians.backends.facilt.tying import Tying
from asrcov.gaussians.backends.matrix_coordinates import MatrixCoordinates, scatters
from asrcov.gaussians.family import Coordinates, Gaussians, LogLinear
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import chunks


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
