"""Everything that decoding needs, which is what a model file holds."""

from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np

from asrcov.base import Conditions, InputError, archive, stored, within
from asrcov.base.invariants import check
from asrcov.hmm import MARKS
from asrcov.recognizer.adaptation import Adaptation, DecodingPass
from asrcov.recognizer.language import Language
from asrcov.recognizer.system import System, TrainedFrontend
from asrcov.search import Graph, LmRescoring, Search, Weights
from asrcov.search.graph.transducer import LABEL, WORD


@stored("engine")
@dataclass(frozen=True, eq=False)
class DecodingModel:
    frontend: TrainedFrontend = field(metadata={"stored_as": "analysis"})
    system: System
    language: Language
    graph: Graph
    search: Search = field(default_factory=Search)
    adaptation: Adaptation | None = None
    rescoring: LmRescoring | None = None
    weights: Weights = field(default_factory=Weights)
    unadapted_weights: Weights | None = None
    """Tuned without adaptation, for the pass that adaptation to one utterance starts from."""

    def decoding_pass(self) -> DecodingPass:
        model, mapping = self.system.model, self.system.mapping
        compiler = cache(partial(self.language.compiler, self.system))
        return DecodingPass(
            model,
            self.graph,
            self.search,
            mapping,
            self.unadapted_weights,
            frontend=self.frontend.settings,
            compiler=compiler,
        )

    @property
    def first_search(self) -> Search:
        """The narrow search of the pass that only serves to estimate a speaker's transform."""
        if self.graph.small:
            return Search(beam=16.0, max_active=1000, lattice_beam=6.0)
        return Search(beam=9.0, max_active=600, lattice_beam=4.0)

    def invariants(self) -> Conditions:
        graph, tree, language = self.graph, self.system.model.tree, self.language
        yield self.frontend.settings.width == self.system.width
        yield graph.nodes[:, LABEL].max() < MARKS * len(tree)
        yield within(graph.nodes[:, WORD], -1, len(language.lm.words))
        yield set(language.lexicon.phones) <= set(tree.topology.phones)
        yield not self.rescoring or self.rescoring.old.words == language.lm.words
        yield graph.can_start(min(self.search.beams(graph)[0], self.first_search.beams(graph)[0]))


def load_model(path: Path) -> DecodingModel:
    """Read a model that anyone may have written, and check all of it."""
    try:
        model = archive.load(path)
    except InputError as error:  # A setting that is refused does not know its file.
        raise error if error._path == path else _altered(path, str(error)) from None
    except (MemoryError, ArithmeticError):
        raise _altered(path, "a size is impossible") from None
    if not isinstance(model, DecodingModel):
        raise InputError.at(path, None, "this is not a model. Give a model.asrcov file.")
    try:
        with np.errstate(all="ignore"):
            check(model, DecodingModel, "model")
    except (ValueError, LookupError, ArithmeticError, MemoryError) as error:
        raise _altered(path, str(error)) from None
    return model


def _altered(path: Path, reason: str) -> InputError:
    reason = " ".join(reason.split()).rstrip(".")[:200]
    problem = f"the model is altered ({reason}). Copy it again, or train again."
    return InputError.at(path, None, problem)
