"""Transforms of features and of means: LDA, MLLT, fMLLR, MLLR and VTLN."""

from asrcov.transforms.affine import Affine
from asrcov.transforms.backoff import Backoff, Kind
from asrcov.transforms.feature_gradients import direct_gradient
from asrcov.transforms.fmllr import FmllrStats, estimate_bias, estimate_fmllr
from asrcov.transforms.lda import LdaStats, lda
from asrcov.transforms.mllr import RegressionTree, adapt_means, adapt_means_diagonally
from asrcov.transforms.mllt import MlltStats, mllt

__all__ = [
    "Affine",
    "Backoff",
    "FmllrStats",
    "Kind",
    "LdaStats",
    "MlltStats",
    "RegressionTree",
    "adapt_means",
    "adapt_means_diagonally",
    "direct_gradient",
    "estimate_bias",
    "estimate_fmllr",
    "lda",
    "mllt",
]
