"""Ten ways to raise a discriminative criterion, each of which serves every backend."""

from asrcov.training.optimizers.conjugate_gradient import ConjugateGradient
from asrcov.training.optimizers.coordinate import Coordinate
from asrcov.training.optimizers.ebw import Ebw
from asrcov.training.optimizers.gis import Gis
from asrcov.training.optimizers.guard import advance, begin
from asrcov.training.optimizers.heavy_ball import HeavyBall
from asrcov.training.optimizers.lbfgs import Lbfgs
from asrcov.training.optimizers.lsaf import Lsaf
from asrcov.training.optimizers.problem import Evaluation, Objective, Optimizer, Problem, Progress
from asrcov.training.optimizers.proximal import Proximal
from asrcov.training.optimizers.rprop import Rprop
from asrcov.training.optimizers.sgd import Sgd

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
    "Problem",
    "Progress",
    "Proximal",
    "Rprop",
    "Sgd",
    "advance",
    "begin",
]
