"""Gales, "Semi-tied covariance matrices for hidden Markov models" (1999)."""

from dataclasses import asdict, dataclass

from asrcov.base.checks import require_choice
from asrcov.base.records import stored
from asrcov.gaussians.backends.facilt.backend import Facilt
from asrcov.gaussians.backends.structured import Iterated
from asrcov.gaussians.family import Gaussians
from asrcov.gaussians.layout import LEVELS
from asrcov.gaussians.statistics import Stats


@stored("semitied")
@dataclass(frozen=True, kw_only=True)
class SemiTied(Iterated):
    """Covariances that are diagonal after a transform which a class of Gaussians shares."""

    level: str = "global"
    """The level at which the transform is tied."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("backend.level", self.level, LEVELS)

    def estimate(self, stats: Stats, previous: Gaussians) -> Gaussians:
        """Return FACILT's estimate with no factors."""
        settings = asdict(self)
        backend = Facilt(factors=0, transform=settings.pop("level"), **settings)
        return backend.estimate(stats, previous)
