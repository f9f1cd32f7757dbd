"""The chain of stages that settings call for. Building it computes nothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from asrcov.corpus import Corpus
from asrcov.gaussians import Diagonal
from asrcov.language import Lexicon
from asrcov.pipeline import audio, evaluation, words
from asrcov.pipeline.cache import Cache, Stage
from asrcov.pipeline.evaluation import Decoded
from asrcov.pipeline.keys import Keyed, Part, key_of
from asrcov.pipeline.settings import Settings
from asrcov.recognizer.adaptation import UtteranceAdaptation
from asrcov.recognizer.engine import Engine, Search
from asrcov.recognizer.language import Language, Vocabulary
from asrcov.search import Beams, Graph, Weights
from asrcov.training.contests import make_contests
from asrcov.training.fmpe import FmpeTraining
from asrcov.training.objective import Stopping, chosen_iteration, train_discriminatively
from asrcov.training.passes import Trained
from asrcov.training.recipes import FlatStart, Recipe, Size
from asrcov.training.reestimation import fit_backend, merge_down, regrow
from asrcov.training.shards import Shard
from asrcov.training.system import Analysis
from asrcov.training.vector_mapping import Svm

Value = TypeVar("Value")

_SHARED_LATTICES = Search(beam=12.0, max_active=3000, lattice_beam=9.0)
_CONTEST_BEAMS = Beams(11.0, 2000, 6.0, 10.0)


@dataclass(frozen=True)
class Plan:
    """Training on one set of utterances, and decoding with the result."""

    cache: Cache
    settings: Settings
    corpus: Corpus
    train: Part
    dev: Part
    tuned: "Plan | None" = None
    """When `train` includes dev, the plan that did not, whose choices this one repeats."""

    def _stage(self, name: str, function: Callable[..., Value], **inputs: Any) -> Stage[Value]:
        return self.cache.stage(name, function, self.settings.seed, **inputs)

    @cached_property
    def vocabulary(self) -> Stage[Vocabulary]:
        whole_words = getattr(self.settings.recipe, "whole_words", False)
        return self._stage(
            "vocabulary",
            words.vocabulary,
            train=self.train,
            path=self.corpus.lexicon,
            whole_words=whole_words,
        )

    @cached_property
    def lexicon(self) -> Stage[Lexicon]:
        return self._stage(
            "lexicon", words.training_lexicon, train=self.train, vocabulary=self.vocabulary
        )

    @cached_property
    def language(self) -> Stage[Language]:
        corpus = self.corpus
        lm = self._stage(
            "lm",
            words.language_model,
            train=self.train,
            vocabulary=self.vocabulary,
            grammar=corpus.grammar,
            arpa=corpus.lm,
            text=corpus.lm_text,
            estimator=self.settings.language,
        )
        one_word = corpus.grammar == "isolated"
        return self._stage(
            "language",
            words.language,
            vocabulary=self.vocabulary,
            lm=lm,
            lexicon=self.lexicon,
            one_word=one_word,
        )

    @cached_property
    def analysis(self) -> Stage[Analysis]:
        frontend, vtln = self.settings.frontend, self.settings.vtln
        return self._stage(
            "frontend",
            audio.analysis,
            frontend=replace(frontend, sample_rate=frontend.sample_rate or self.corpus.sample_rate),
            train=self.train if vtln or frontend.cmvn == "speaker" else (),
            vtln=vtln,
        )

    def features(self, part: Part) -> Stage[list[Shard]]:
        copies = self.settings.augment if part is self.train else None
        return self._stage(
            "features",
            audio.features,
            part=part,
            analysis=self.analysis,
            vocabulary=self.vocabulary,
            copies=copies,
        )

    def _recipe(self, recipe: Recipe, size: Size) -> Stage[Trained]:
        if isinstance(recipe, FlatStart):
            inputs: dict[str, Any] = {"shards": self.features(self.train), "lexicon": self.lexicon}
        else:
            inputs = {"earlier": self._recipe(recipe.earlier(), Size())}
        return self._stage(
            recipe.name,
            lambda work, recipe, **given: recipe.train(work=work, **given),
            recipe=recipe,
            size=size,
            **inputs,
        )

    @cached_property
    def base(self) -> Stage[Trained]:
        """The recipe's diagonal system. Later stages keep its tree, graph and first pass."""
        settings = self.settings
        return self._recipe(
            settings.recipe, Size(settings.merge_from or settings.gaussians, settings.leaves)
        )

    @cached_property
    def graph(self) -> Stage[Graph]:
        return self._stage(
            "graph",
            lambda work, language, base: language.graph(base.system),
            language=self.language,
            base=self.base,
        )

    @cached_property
    def contests(self) -> Stage[list[Path]]:
        return self._stage("lattices", make_contests, trained=self.base, beams=_CONTEST_BEAMS)

    @cached_property
    def systems(self) -> dict[str, Stage[Trained]]:
        """The stages from the base to the final system, by name."""
        settings, mapping, backend = self.settings, self.settings.mapping, self.settings.backend
        systems = {"base": self.base}

        def add(name: str, function: Callable[..., Trained], **inputs: Any) -> None:
            systems[name] = self._stage(name, function, trained=[*systems.values()][-1], **inputs)

        def add_judged(name: str, function: Callable[..., Trained], **inputs: Any) -> None:
            stopping = self._stopping(name, [*systems.values()][-1])
            add(
                name,
                partial(_with_stopping, function),
                contests=self.contests,
                stopping=stopping,
                **inputs,
            )

        if isinstance(mapping, FmpeTraining) and mapping.rebuild:
            add_judged("fmpe", _train, method=replace(mapping, rebuild=False), backend=Diagonal())
            add("rebuild", regrow)
        if settings.merge_from and settings.merge_from != settings.gaussians:
            add("merge", merge_down, gaussians=settings.gaussians)
        if backend != Diagonal():
            add("backend", fit_backend, backend=backend, iterations=settings.backend_iterations)
        if isinstance(mapping, FmpeTraining) and not mapping.rebuild:
            add_judged("fmpe", _train, method=mapping, backend=backend)
        if isinstance(mapping, Svm):
            unmapped = [*systems.values()][-1]
            add("svm", _train, method=replace(mapping, criterion="ml"), backend=backend)
            if mapping.criterion == "mce":
                add_judged("svm_mce", _sharpen, method=mapping, unmapped=unmapped)
        if settings.criterion:
            add_judged(
                "criterion",
                train_discriminatively,
                criterion=settings.criterion,
                optimizer=settings.optimizer,
                backend=backend,
            )
        return systems

    @property
    def final(self) -> Stage[Trained]:
        return [*self.systems.values()][-1]

    def _stopping(self, name: str, start: Stage[Trained]) -> list[Any]:
        """Return what picks a discriminative stage's iteration: its tuned twin, or dev."""
        if self.tuned:
            return [self.tuned.systems[name]]
        engine = self._engine(start, search=self.settings.search)
        return [engine, self._normalised(self.dev), self._decoded(engine, self.dev)]

    def _engine(self, trained: Stage[Trained], **extras: Any) -> "Assembly":
        return Assembly(
            analysis=self.analysis,
            trained=trained,
            language=self.language,
            graph=self.graph,
            **extras,
        )

    @cached_property
    def untuned(self) -> "Assembly":
        settings = self.settings
        extras: dict[str, Any] = {}
        if settings.adaptation:
            extras["adaptation"] = settings.adaptation
        if isinstance(settings.adaptation, UtteranceAdaptation):
            extras["unadapted_weights"] = self._unadapted().weights
        if settings.rescore_lm:
            arpa = Path(settings.rescore_lm)
            extras["rescoring"] = self._stage(
                "rescoring_lm", words.rescoring, language=self.language, arpa=arpa
            )
        return self._engine(self.final, search=settings.search, **extras)

    def _unadapted(self) -> "Plan":
        settings = replace(self.settings, adaptation=None, rescore_lm=None)
        return replace(self, settings=settings, tuned=self.tuned and self.tuned._unadapted())

    def _normalised(self, part: Part) -> Stage[list[Decoded]]:
        return self._stage(
            "first_pass",
            evaluation.normalise,
            engine=self._engine(self.base),
            shards=self.features(part),
        )

    def _decoded(self, engine: "Assembly", part: Part) -> Stage[list[Decoded]]:
        heard, confined = self._normalised(part), self.settings.shared_lattices
        if confined:
            wide = self._engine(self.base, search=_SHARED_LATTICES)
            heard = self._stage(
                "shared_lattices", evaluation.with_lattices, engine=wide, normalised=heard
            )
        return self._stage(
            "decode", evaluation.decode, engine=engine, normalised=heard, confined=confined
        )

    def decoded(self, part: Part) -> Stage[list[Decoded]]:
        return self._decoded(self.untuned, part)

    @cached_property
    def weights(self) -> Stage[Weights]:
        if self.tuned:
            return self.tuned.weights
        return self._stage("tune", evaluation.tune, engine=self.untuned, dev=self.decoded(self.dev))

    @cached_property
    def engine(self) -> "Assembly":
        return Assembly(**self.untuned.parts, weights=self.weights)


class Assembly(Keyed):
    """An engine made of stages' values. It is not stored, since its parts are."""

    def __init__(self, **parts: Any) -> None:
        self.parts, self.key = parts, key_of(parts)

    @property
    def sources(self) -> list[Any]:
        return list(self.parts.values())

    @cached_property
    def value(self) -> Engine:
        parts = {
            key: part.value if isinstance(part, Keyed) else part for key, part in self.parts.items()
        }
        return Engine(system=parts.pop("trained").system, **parts)


def _train(work: Any, method: Svm | FmpeTraining, **inputs: Any) -> Trained:
    return method.train(work=work, **inputs)


def _sharpen(work: Any, method: Svm, unmapped: Trained, **inputs: Any) -> Trained:
    return method.sharpen(work=work, sources=unmapped.shards, **inputs)


def _with_stopping(
    function: Callable[..., Trained], work: Any, stopping: list[Any], **inputs: Any
) -> Trained:
    if len(stopping) == 1:
        rule = Stopping(iteration=chosen_iteration(stopping[0]))
    else:
        rule = Stopping(dev_wer=partial(evaluation.rescored_wer, work, *stopping))
    return function(work=work, stopping=rule, **inputs)
