"""Everything that decoding needs, which is what a model file holds."""

import hashlib
import logging
import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import cast

import numpy as np

from asrcov.base import Conditions, InputError, archive, stored, within
from asrcov.base.archive import Packed
from asrcov.base.folders import cache_folder
from asrcov.base.invariants import check
from asrcov.hmm import MARKS
from asrcov.language import Lexicon
from asrcov.recognizer.adaptation import Adaptation, DecodingPass
from asrcov.recognizer.language import Language
from asrcov.recognizer.system import System, TrainedFrontend
from asrcov.search import Graph, LmRescoring, Search, Weights
from asrcov.search.graph.transducer import LABEL, WORD

log = logging.getLogger(__name__)

_GRAPH_VERSION = 1
"""Raise it when the compiler or the layout of graphs changes."""
_BUILDING = threading.Lock()


@stored("engine")
@dataclass(frozen=True, eq=False)
class DecodingModel:
    frontend: TrainedFrontend = field(metadata={"stored_as": "analysis"})
    system: System
    language: Language
    built_graph: Graph | None = field(metadata={"stored_as": "graph"})
    """A model may be saved without it."""
    search: Search = field(default_factory=Search)
    adaptation: Adaptation | None = None
    rescoring: LmRescoring | None = None
    weights: Weights = field(default_factory=Weights)
    unadapted_weights: Weights | None = None
    """Tuned without adaptation, for the pass that adaptation to one utterance starts from."""

    @cached_property
    def graph(self) -> Graph:
        return self.built_graph or _cached_graph(self.system, self.language)

    def decoding_pass(self, graph: Graph | None = None) -> DecodingPass:
        model, mapping = self.system.model, self.system.mapping
        compiler = cache(partial(self.language.compiler, self.system))
        return DecodingPass(
            model,
            graph or self.graph,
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
        tree, language = self.system.model.tree, self.language
        yield self.frontend.settings.width == self.system.width
        yield set(language.lexicon.phones) <= set(tree.topology.phones)
        yield not self.rescoring or self.rescoring.old.words == language.lm.words
        if graph := self.built_graph:
            yield graph.nodes[:, LABEL].max() < MARKS * len(tree)
            yield within(graph.nodes[:, WORD], -1, len(language.lm.words))
            beams = (search.beams(graph)[0] for search in (self.search, self.first_search))
            yield graph.can_start(min(beams))


def packed(model: DecodingModel) -> Packed:
    """Return a model without its graph, or a lexicon that its vocabulary can give again."""
    language = model.language
    if set(language.lexicon.entries()) == set(_default_lexicon(model).entries()):
        language = replace(language, lexicon=Lexicon.from_entries([]))
    return Packed.of(replace(model, language=language, built_graph=None))


def load_model(path: Path) -> DecodingModel:
    """Read a model that anyone may have written, and check all of it."""
    try:
        model = archive.load(path)
        model = model.unpacked(path) if isinstance(model, Packed) else model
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
    if model.language.lexicon.words:
        return model
    return replace(model, language=replace(model.language, lexicon=_default_lexicon(model)))


def _default_lexicon(model: DecodingModel) -> Lexicon:
    language = model.language
    return language.vocabulary.sayable(language.lm.words, model.system.lexicon.phones)


def _cached_graph(system: System, language: Language) -> Graph:
    """Build a graph once, and keep it among the cache's stages."""
    sources = _GRAPH_VERSION, system.model.tree, system.lexicon, system.pauses, language
    key = hashlib.sha256(b"".join(archive.serialise(sources))).hexdigest()[:24]
    path = cache_folder() / f"model_graph-{key}" / "value"
    with _BUILDING:
        if archive.is_intact(path):
            with suppress(OSError):
                path.touch()  # That is its last use, by which stages are evicted.
            return cast(Graph, archive.view(path))
        log.info("Building the model's graph. It is kept for the next time.")
        graph = language.graph(system)
        try:
            archive.save(path, graph)
        except InputError as error:
            log.warning("The graph is not kept. Set ASRCOV_CACHE to keep it. %s", error)
        return graph


def _altered(path: Path, reason: str) -> InputError:
    reason = " ".join(reason.split()).rstrip(".")[:200]
    problem = f"the model is altered ({reason}). Copy it again, or train again."
    return InputError.at(path, None, problem)
