"""What every criterion has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_count, require_number
from asrcov.training.contests import Contest


@dataclass(frozen=True, kw_only=True)
class Criterion(ABC):
    """A function of the arcs' costs, to be maximised."""

    iterations: int = 6
    """The most steps to take. The one that is best on dev is kept."""
    acoustic_scale: float = 0.1

    def __post_init__(self) -> None:
        require_count("criterion.iterations", self.iterations, 1)
        require_number("criterion.acoustic_scale", self.acoustic_scale, above=0)

    @abstractmethod
    def weigh(self, contest: Contest, costs: Floats) -> tuple[float, Floats]:
        """Return the criterion, and its derivative in each arc's log-probability, `-costs`."""
