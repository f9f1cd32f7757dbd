"""Extended Baum-Welch, with I-smoothing.

See Povey, "Discriminative training for large vocabulary speech recognition" (2003).
"""

from dataclasses import dataclass

from asrcov.base.checks import require_choice, require_number
from asrcov.base.records import stored
from asrcov.training.discriminative.optimizers.auxiliary import Auxiliary
from asrcov.training.discriminative.optimizers.problem import Problem, Progress


@stored("ebw")
@dataclass(frozen=True, kw_only=True)
class Ebw:
    """Add D frames of the current model to the signed statistics, and take the M-step."""

    e: float = 2.0
    """Each Gaussian's D is at least this many times its denominator count."""
    tau: float = 100.0
    """The frames of I-smoothing for each Gaussian, and for each state's weights."""
    toward: str = "ml"
    """What those frames come from: the "ml" estimate on the reference, or the "current" model."""

    def __post_init__(self) -> None:
        require_number("optimizer.e", self.e, above=0)
        require_number("optimizer.tau", self.tau, least=0)
        require_choice("optimizer.toward", self.toward, ("ml", "current"))

    def step(self, problem: Problem, progress: Progress) -> Progress:
        """Move to the optimum of the auxiliary function."""
        return self.auxiliary(problem, progress).visit(progress.stride)

    def auxiliary(self, problem: Problem, progress: Progress) -> Auxiliary:
        """Return the A-function at the current model."""
        prior = progress.mixtures
        if self.tau and self.toward == "ml":
            # Here, and only here, the backend's own smoothing and least count see real frames.
            prior = prior.reestimate(problem.backend, progress.evaluation.ml)
        return Auxiliary(problem, progress, prior, self.tau, self.e)
