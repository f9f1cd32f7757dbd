"""Statistics, mixtures, the scoring kernel, and the covariance backends."""

from asrcov.gaussians.diagonal import Diagonal, DiagonalGaussians
from asrcov.gaussians.family import Backend, Coordinates, Gaussians, LogLinear
from asrcov.gaussians.kernels import TILE_FRAMES
from asrcov.gaussians.layout import Layout, Level
from asrcov.gaussians.mixtures import Mixtures
from asrcov.gaussians.occupancies import Occupancies, Posteriors, gather_by, indices
from asrcov.gaussians.sizes import allocate, merge, split
from asrcov.gaussians.statistics import Stats, count_floors, global_variances
