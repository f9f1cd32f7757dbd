"""Forced alignment of known words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from asrcov.base.arrays import Floats
from asrcov.gaussians import Mixtures
from asrcov.hmm import AcousticModel
from asrcov.language import UNKNOWN
from asrcov.search.compiler import GraphCompiler
from asrcov.search.decoder import Beams, Decoder
from asrcov.search.graph import Graph
from asrcov.search.lattice import Lattice

_BEAMS = (120.0, 600.0, 5000.0)


@dataclass(eq=False)
class Aligner:
    """Finds the best path through transcripts. One for each thread."""

    model: AcousticModel
    compiler: GraphCompiler
    _decoder: Decoder = field(default_factory=Decoder, init=False)
    _graphs: dict[tuple[str, ...], Graph] = field(default_factory=dict, init=False)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        known = enumerate(self.compiler.words)
        return {word: number for number, word in known if word in self.compiler.lexicon}

    def graph(self, words: Sequence[str]) -> Graph:
        """Return a transcript's graph, with the unknown word in place of any that has no phones."""
        if (key := tuple(words)) not in self._graphs:
            numbers = [self._numbers[word if word in self._numbers else UNKNOWN] for word in words]
            self._graphs[key] = self.compiler.transcript(numbers)
        return self._graphs[key]

    def align(
        self, features: Floats, words: Sequence[str], adapted: Mixtures | None = None
    ) -> Lattice | None:
        """Return the best path, widening the beam until one fits, or None if none does."""
        graph, model = self.graph(words), self.model
        for beam in _BEAMS:
            beams = Beams(beam, max_active=len(graph.nodes), lattice_beam=0.0, lm_weight=1.0)
            path = self._decoder.decode(
                graph,
                model.transitions,
                (adapted or model.mixtures).score,
                features,
                beams,
                selective=True,
            )
            if path.complete:
                return path
        return None
