"""Discriminative criteria. Each only weights the arcs of a lattice."""

from asrcov.training.criteria.criterion import Criterion
from asrcov.training.criteria.mce import Mce
from asrcov.training.criteria.mmi import Mmi
from asrcov.training.criteria.mpe import Mpe

__all__ = ["Criterion", "Mce", "Mmi", "Mpe"]
