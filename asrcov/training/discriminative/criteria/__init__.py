"""Discriminative criteria. Each only weights the arcs of a lattice."""

from asrcov.training.discriminative.criteria.criterion import Criterion
from asrcov.training.discriminative.criteria.mce import Mce
from asrcov.training.discriminative.criteria.mmi import Mmi
from asrcov.training.discriminative.criteria.mpe import Mpe

__all__ = ["Criterion", "Mce", "Mmi", "Mpe"]
