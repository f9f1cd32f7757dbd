"""Ten ways to raise a discriminative criterion, each of which serves every backend."""

from asrcov.training.discriminative.optimizers.conjugate_gradient import ConjugateGradient
from asrcov.training.discriminative.optimizers.coordinate import Coordinate
from asrcov.training.discriminative.optimizers.ebw import Ebw
from asrcov.training.discriminative.optimizers.gis import Gis
from asrcov.training.discriminative.optimizers.heavy_ball import HeavyBall
from asrcov.training.discriminative.optimizers.lbfgs import Lbfgs
from asrcov.training.discriminative.optimizers.lsaf import Lsaf
from asrcov.training.discriminative.optimizers.problem import (
    Evaluation,
    Objective,
    Optimizer,
    OptimizerState,
    Problem,
)
from asrcov.training.discriminative.optimizers.proximal import Proximal
from asrcov.training.discriminative.optimizers.rollback import initial_state, reevaluated, take_step
from asrcov.training.discriminative.optimizers.rprop import Rprop
from asrcov.training.discriminative.optimizers.sgd import Sgd

__all__ = [
    "ConjugateGradient",
    "Coordinate",
    "Ebw",
    "Evaluation",
    "Gis",
    "HeavyBall",
    "Lbfgs",
    "Lsaf",
    "Objective",
    "Optimizer",
    "OptimizerState",
    "Problem",
    "Proximal",
    "Rprop",
    "Sgd",
    "initial_state",
    "reevaluated",
    "take_step",
]
