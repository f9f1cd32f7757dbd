"""Gopinath et al., "Factor analysis invariant to linear transformations of data" (1998)."""

from dataclasses import dataclass, replace

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_choice, require_count
from asrcov.base.records import stored
from asrcov.gaussians.backends.facilt.em import FactorAnalysis
from asrcov.gaussians.backends.facilt.gaussians import FaciltGaussians
from asrcov.gaussians.backends.facilt.tying import Tying
from asrcov.gaussians.backends.structured import Iterated
from asrcov.gaussians.family import Gaussians
from asrcov.gaussians.layout import LEVELS, Layout
from asrcov.gaussians.statistics import Stats
from asrcov.gaussians.symmetric import unpack

_STEPS_PER_FACTOR = 4


@stored("facilt")
@dataclass(frozen=True, kw_only=True)
class Facilt(Iterated):
    """Covariances ΛΛ' + A⁻¹ΨA⁻ᵀ, each of whose three parts is tied at its own level."""

    factors: int | str = 2
    """The columns of Λ, or "auto". At most one fewer than the dimension are used."""
    loadings: str = "phone"
    """The level at which Λ is tied."""
    noise: str = "gaussian"
    """The level at which Ψ is tied."""
    transform: str = "none"
    """The level at which A is tied, or "none" for plain factor analysis."""
    max_factors: int = 8
    """The most that "auto" chooses."""
    seed: int | None = None
    """For each factor's start. By default, the run's."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.seed is not None:
            require_count("backend.seed", self.seed, 0)
        require_count("backend.factors", self.factors, 0, or_else="auto")
        require_count("backend.max_factors", self.max_factors, 0)
        require_choice("backend.loadings", self.loadings, LEVELS)
        require_choice("backend.noise", self.noise, LEVELS)
        require_choice("backend.transform", self.transform, ("none", *LEVELS))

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
