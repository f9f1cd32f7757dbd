"""Topologies, context trees and the acoustic model."""

from asrcov.hmm.alignment import Alignment
from asrcov.hmm.model import AcousticModel
from asrcov.hmm.topology import Topology
from asrcov.hmm.transitions import Transitions
from asrcov.hmm.tree import ContextTree
from asrcov.hmm.tree_growing import ContextStats, grow_tree

__all__ = [
    "AcousticModel",
    "Alignment",
    "ContextStats",
    "ContextTree",
    "Topology",
    "Transitions",
    "grow_tree",
]
