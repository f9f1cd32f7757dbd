"""Transforms of features and of means: LDA, MLLT, fMLLR, MLLR and VTLN."""

from asrcov.transforms.auxiliary import Backoff, Kind
from asrcov.transforms.feature_gradients import PackedGaussians, direct_gradient
from asrcov.transforms.fmllr import FmllrStats, estimate_bias, estimate_fmllr
from asrcov.transforms.lda_mllt import LdaStats, MlltStats, lda, mllt
from asrcov.transforms.mllr import RegressionTree, adapt_means, adapt_means_diagonally
from asrcov.transforms.projection import Affine, Projection
