"""What every criterion has."""

from dataclasses import dataclass

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_count, require_number
from asrcov.base.errors import InputError
from asrcov.training.discriminative.lattices import TrainingLattices


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """A function of the arcs' costs, to be maximised."""

    iterations: int | None = None
    """The most steps; by default, until dev stops improving. The best on dev is kept."""
    acoustic_scale: float = 0.05

    def __post_init__(self) -> None:
        if self.iterations is not None:
            require_count("criterion.iterations", self.iterations, 1)
        require_number("criterion.acoustic_scale", self.acoustic_scale, above=0)
        if (kind := type(self)).objective is Criterion.objective and kind.weigh is Criterion.weigh:
            raise InputError(f"The criterion {kind.__name__} has no method `objective`. Add one.")

    def objective(self, lattices: TrainingLattices, costs: Floats) -> tuple[float, Floats]:
        """Return the criterion, and its derivative in each arc's log-probability, `-costs`.

        costs: (arcs,) of the denominator, with the acoustic scale applied. So is the derivative.
        """
        return self.weigh(lattices, costs)

    def weigh(self, contest: TrainingLattices, costs: Floats) -> tuple[float, Floats]:
        """`objective` under its other public name. A subclass defines either."""
        return self.objective(contest, costs)
