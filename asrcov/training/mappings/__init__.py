"""How each mapping of the features is trained."""

from asrcov.training.mappings.fmpe import FmpeTraining
from asrcov.training.mappings.interface import Mapping
from asrcov.training.mappings.svm import Svm

__all__ = ["FmpeTraining", "Mapping", "Svm"]
