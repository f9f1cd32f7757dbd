"""Topologies, context trees and the acoustic model."""

from asrcov.hmm.model import ENDS_PHONE, ENDS_WORD, MARKS, AcousticModel, Alignment, Transitions
from asrcov.hmm.tree import SILENCE, ContextTree, Topology
from asrcov.hmm.tree_growing import ContextStats, grow_tree
