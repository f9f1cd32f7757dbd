"""Graph compilation, forward-backward, beam search and lattices."""

from asrcov.search.aligner import Aligner
from asrcov.search.decoder.decoder import Decoder, Search
from asrcov.search.forward_backward import forward_backward
from asrcov.search.graph.compiler import GraphCompiler
from asrcov.search.graph.graph import Graph
from asrcov.search.lattice.consensus import Hypothesis, hypothesis
from asrcov.search.lattice.lattice import Lattice, PathSums, Weights
from asrcov.search.lattice.lm_rescoring import LmRescoring
