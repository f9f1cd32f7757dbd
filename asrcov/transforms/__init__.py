"""Transforms of features and of means: LDA, MLLT, fMLLR, MLLR, vector mappings and fMPE."""

from asrcov.transforms.affine import Affine
from asrcov.transforms.backoff import Backoff, Kind
from asrcov.transforms.decorrelation import MlltStats, mllt
from asrcov.transforms.discriminants import LdaStats, lda
from asrcov.transforms.environments import Environments
from asrcov.transforms.fmllr import FmllrStats, estimate_bias, estimate_fmllr
from asrcov.transforms.fmpe import Fmpe, FmpeGradient
from asrcov.transforms.indirect import IndirectGradient
from asrcov.transforms.mapping_updates import MappingGradient, MappingStats
from asrcov.transforms.mappings import MappedUtterance, VectorMapping
from asrcov.transforms.mllr import RegressionTree, adapt_means, adapt_means_diagonally
from asrcov.transforms.pulls import direct_gradient

__all__ = [
    "Affine",
    "Backoff",
    "Environments",
    "FmllrStats",
    "Fmpe",
    "FmpeGradient",
    "IndirectGradient",
    "Kind",
    "LdaStats",
    "MappedUtterance",
    "MappingGradient",
    "MappingStats",
    "MlltStats",
    "RegressionTree",
    "VectorMapping",
    "adapt_means",
    "adapt_means_diagonally",
    "direct_gradient",
    "estimate_bias",
    "estimate_fmllr",
    "lda",
    "mllt",
]
