"""Trained maps of the features, as decoding applies them. `training.mappings` trains them."""

from asrcov.mappings.fmpe.mapping import Fmpe
from asrcov.mappings.interface import FeatureMap
from asrcov.mappings.svm.mapping import VectorMapping

__all__ = ["FeatureMap", "Fmpe", "VectorMapping"]
