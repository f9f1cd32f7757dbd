"""Graph compilation, forward-backward, beam search and lattices."""

from asrcov.search.aligner import Aligner
from asrcov.search.compiler import GraphCompiler
from asrcov.search.consensus import Hypothesis, hypothesis
from asrcov.search.decoder import Beams, Decoder
from asrcov.search.forward_backward import forward_backward
from asrcov.search.graph import Graph
from asrcov.search.lattice import Lattice, PathSums, Weights
from asrcov.search.lm_rescoring import LmRescoring

__all__ = [
    "Aligner",
    "Beams",
    "Decoder",
    "Graph",
    "GraphCompiler",
    "Hypothesis",
    "Lattice",
    "LmRescoring",
    "PathSums",
    "Weights",
    "forward_backward",
    "hypothesis",
]
