"""Everything that decoding needs, which is what a model file holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.checks import require_count, require_flag, require_number
from asrcov.base.records import stored
from asrcov.language import UNKNOWN
from asrcov.recognizer.adaptation import Adaptation
from asrcov.recognizer.language import Language
from asrcov.recognizer.listener import Heard, Listener, apply_mapping, normalise
from asrcov.search import Beams, Graph, Hypothesis, Lattice, LmRescoring, Weights, hypothesis
from asrcov.training.system import Analysis, System

_SMALL_GRAPH_NODES = 50_000


@stored("search")
@dataclass(frozen=True, kw_only=True)
class Search:
    """The settings of decoding. A beam that is left open is wider for a small graph."""

    beam: float | None = None
    max_active: int = 2500
    lattice_beam: float | None = None
    lm_weight: float = 15.0
    """During search. The weight that picks the words from the lattice is tuned on dev."""
    minimum_risk: bool = True
    """Whether to pick the words with the fewest expected errors, and not the best path."""

    def __post_init__(self) -> None:
        for key, beam in {"beam": self.beam, "lattice_beam": self.lattice_beam}.items():
            if beam is not None:
                require_number(f"search.{key}", beam, above=0, or_infinity=True)
        require_number("search.lm_weight", self.lm_weight, above=0)
        require_count("search.max_active", self.max_active, 1)
        require_flag("search.minimum_risk", self.minimum_risk)

    def beams(self, graph: Graph) -> Beams:
        beam, lattice_beam = (18.0, 9.0) if len(graph.nodes) < _SMALL_GRAPH_NODES else (12.0, 6.0)
        return Beams(
            self.beam or beam, self.max_active, self.lattice_beam or lattice_beam, self.lm_weight
        )


def first_pass(graph: Graph) -> Beams:
    """Return the beams of the pass that only serves to estimate a speaker's transform."""
    return (
        Beams(16.0, 1000, 6.0, 15.0)
        if len(graph.nodes) < _SMALL_GRAPH_NODES
        else Beams(9.0, 1000, 4.0, 15.0)
    )


@stored("engine")
@dataclass(frozen=True, eq=False)
class Engine:
    analysis: Analysis
    system: System
    language: Language
    graph: Graph
    search: Search = field(default_factory=Search)
    adaptation: Adaptation | None = None
    rescoring: LmRescoring | None = None
    weights: Weights = field(default_factory=Weights)
    unadapted_weights: Weights | None = None
    """Tuned without adaptation. Adapting to one utterance locks in the errors of the pass before,
    so that pass must already be weighted well."""

    def listener(self) -> Listener:
        beams = self.search.beams(self.graph)
        return Listener(self.system.model, self.graph, beams, weights=self.unadapted_weights)

    def normalise(self, listener: Listener, cepstra: Sequence[Floats]) -> list[Heard]:
        """Return one speaker's features. Systems that share a recipe share this step."""
        first = replace(listener, beams=first_pass(self.graph), weights=None)
        return normalise(self.system, first, cepstra)

    def recognise(self, listener: Listener, normalised: Sequence[Heard]) -> list[Heard]:
        """Return one speaker's utterances as finally decoded."""
        heard = [apply_mapping(self.system, utterance) for utterance in normalised]
        if self.adaptation:
            heard = self.adaptation.recognise(listener, heard)
        else:
            heard = list(map(listener.decode, heard))
        if rescoring := self.rescoring:
            heard = [replace(u, lattice=u.lattice and rescoring(u.lattice)) for u in heard]
        return heard

    def hypothesis(self, lattice: Lattice) -> tuple[list[str], Hypothesis]:
        """Return a lattice's words and their details, without the unknown word."""
        found = hypothesis(lattice, self.weights, minimum_risk=self.search.minimum_risk)
        words = [self.language.lm.words[word] for word in found.words]
        known = np.array([word != UNKNOWN for word in words], bool)
        details = Hypothesis._make(values[known] for values in found)
        return [word for word in words if word != UNKNOWN], details
