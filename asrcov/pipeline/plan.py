"""The chain of stages that settings call for. Building it computes nothing."""

from collections.abc import Callable
from dataclasses import dataclass, is_dataclass, replace
from functools import cached_property, partial
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

from asrcov.base import InputError
from asrcov.base.archive import Deflated
from asrcov.corpus import Corpus
from asrcov.language import KneserNey, Lexicon
from asrcov.pipeline import evaluation, language_models
from asrcov.pipeline.cache import Cache, Stage
from asrcov.pipeline.evaluation import Decoded
from asrcov.pipeline.features import Warps, extract_features, train_frontend
from asrcov.pipeline.keys import Derived, Keyed, Part
from asrcov.pipeline.settings import Settings
from asrcov.recognizer import DecodingModel, Language, TrainedFrontend, Vocabulary
from asrcov.search import Graph, LmRescoring, Weights
from asrcov.training import Shard, Stopping, Trained, TrainingStage, make_lattices
from asrcov.training.discriminative import chosen_iteration, train_discriminatively
from asrcov.training.lattices import DENOMINATOR_SEARCH
from asrcov.training.passes import StagedBackend
from asrcov.training.recipes import Recipe, Size
from asrcov.training.reestimation import RECIPE_BACKEND, fit_backend, merge_down

Value = TypeVar("Value")

_BASELINE_SEARCH = {"beam": 15.0, "max_active": 5000, "lattice_beam": 11.0}
"""The least for `shared_lattices`. With the usual ones, the other systems inherit search errors."""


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

    def _stage(self, name: str, function: Callable[..., Value], /, **inputs: Any) -> Stage[Value]:
        """Return a stage of this seed's own. Those of words and language serve every seed."""
        return self.cache.stage(name, function, self.settings.seed, **inputs)

    @cached_property
    def vocabulary(self) -> Stage[Vocabulary]:
        return self.cache.stage(
            "vocabulary",
            language_models.vocabulary,
            train=self.train,
            path=self.corpus.lexicon,
            whole_words=self.settings.recipe.whole_words,
            one_word=self.corpus.grammar == "isolated",
        )

    @cached_property
    def lexicon(self) -> Stage[Lexicon]:
        return self.cache.stage(
            "lexicon",
            language_models.training_lexicon,
            train=self.train,
            vocabulary=self.vocabulary,
            cmudict=self.corpus.cmudict_for_training,
        )

    def _arpa(self, path: Path) -> Stage[Path]:
        """Return a file's model, which all folds and seeds share."""
        return self.cache.stage("lm", language_models.read, arpa=path)

    @cached_property
    def _whole_lm(self) -> Stage[Path]:
        if self.corpus.lm:
            return self._arpa(self.corpus.lm)
        return self._estimated(self.settings.language)

    def _estimated(self, estimator: KneserNey) -> Stage[Path]:
        return self.cache.stage(
            "lm",
            language_models.estimate,
            train=self.train,
            vocabulary=self.vocabulary,
            grammar=self.corpus.grammar,
            text=self.corpus.lm_text,
            estimator=estimator,
        )

    @property
    def _graph_inputs(self) -> dict[str, Any]:
        """What a graph's size depends on, beside its language model."""
        width = getattr(self.settings.recipe, "context", 0)
        return {"vocabulary": self.vocabulary, "lexicon": self.lexicon, "width": width}

    @cached_property
    def language(self) -> Stage[Language]:
        return self.cache.stage(
            "language",
            language_models.language,
            **self._graph_inputs,
            lm=self._whole_lm,
            one_word=self.corpus.grammar == "isolated",
        )

    @cached_property
    def _rescoring(self) -> Derived:
        lm, words = self._whole_lm, None
        if order := self.settings.rescore_order:
            if self.corpus.lm or self.corpus.grammar != "ngram":
                raise InputError(
                    f"rescore_order needs the text of the language model, and {self.corpus.name} "
                    "has none here. Give corpus.lm_text, or an ARPA file as rescore_lm."
                )
            lm = self._estimated(KneserNey(order, prune=0))
        elif self.settings.rescore_lm:
            lm = self._arpa(arpa := Path(self.settings.rescore_lm))
            inputs = {"language": self.language, "lm": lm, "arpa": arpa}
            words = self.cache.stage("rescoring_lm", language_models.rescoring_words, **inputs)
        return Derived(language_models.rescoring, language=self.language, lm=lm, words=words)

    @property
    def checks(self) -> list[Stage[Any]]:
        """The stages that find a bad lexicon or language model, or too large a graph."""
        stages: list[Stage[Any]] = []
        if arpa := self.settings.rescore_lm:  # Its header need not wait for the other model.
            stages.append(
                self.cache.stage("lm_header", language_models.check_header, arpa=Path(arpa))
            )
        if any(stage.discriminative for stage in _training_stages(self.settings)):
            check = language_models.check_training_graph
            stages.append(self.cache.stage("training_graph", check, **self._graph_inputs))
        return stages + [stage for stage in self._rescoring.sources if stage]

    @cached_property
    def _frontend_and_warps(self) -> Stage[tuple[TrainedFrontend, Warps]]:
        (frontend, width), vtln = self.settings.frontend.for_corpus(self.corpus), self.settings.vtln
        self.settings.check_width(width)
        train = self.train if vtln or frontend.needs_training else ()
        return self._stage("frontend", train_frontend, frontend=frontend, train=train, vtln=vtln)

    def features(self, part: Part) -> Stage[list[Shard]]:
        copies = self.settings.augment if part is self.train else None
        return self._stage(
            "features",
            extract_features,
            part=part,
            frontend=self._frontend_and_warps,
            vocabulary=self.vocabulary,
            copies=copies,
        )

    def _recipe(self, recipe: Recipe, size: Size) -> Stage[Trained]:
        if earlier := recipe.earlier():
            inputs: dict[str, Any] = {"earlier": self._recipe(earlier, Size())}
        else:
            inputs = {"shards": self.features(self.train), "lexicon": self.lexicon}
            inputs["frontend"] = Derived(lambda of: of[0].settings, of=self._frontend_and_warps)
        return self._stage(recipe.name, _train_recipe, recipe=recipe, size=size, **inputs)

    @cached_property
    def base(self) -> Stage[Trained]:
        """The recipe's diagonal system. Later stages keep its tree, graph and first pass."""
        settings = self.settings
        return self._recipe(
            settings.recipe, Size(settings.merge_from or settings.gaussians, settings.leaves)
        )

    @cached_property
    def graph(self) -> Keyed:
        stage = self._stage(
            "graph",
            lambda work, language, base: Deflated.of(language.graph(base.system)),
            language=self.language,
            base=self.base,
        )
        return Derived(Deflated.inflated, self=stage)

    @cached_property
    def systems(self) -> dict[str, Stage[Trained]]:
        """The stages from the base to the final system, by name."""
        systems, latest = {"base": self.base}, self.base
        for stage in _training_stages(self.settings):
            function, inputs = stage.function, dict(stage.inputs)
            if stage.discriminative:
                function = partial(_with_stopping, function)
                inputs["lattice_files"] = self._stage(
                    "lattices", make_lattices, trained=latest, search=DENOMINATOR_SEARCH
                )
                inputs["stopping"] = self._stopping(stage.name, latest)
            systems[stage.name] = latest = self._stage(
                stage.name, function, trained=latest, **inputs
            )
        return systems

    @property
    def final(self) -> Stage[Trained]:
        return [*self.systems.values()][-1]

    def _stopping(self, name: str, start: Stage[Trained]) -> list[Any]:
        """Return what picks a discriminative stage's iteration: its tuned twin, or dev."""
        if self.tuned:
            return [self.tuned.systems[name]]
        model = self._model(start, search=self.settings.search)
        first = self._first_pass(self.dev)
        return [model, first, self._decoded(model, first)]

    def _model(self, trained: Stage[Trained], **extras: Any) -> Derived:
        parts = {"frontend": self._frontend_and_warps, "language": self.language}
        return Derived(_decoding_model, trained=trained, graph=self.graph, **parts, **extras)

    @cached_property
    def untuned(self) -> Derived:
        settings = self.settings
        extras: dict[str, Any] = {"rescoring": self._rescoring}
        if settings.adaptation:
            extras["adaptation"] = _seeded(settings.adaptation, settings.seed)
        if settings.adaptation and settings.adaptation.per_utterance:
            extras["unadapted_weights"] = self._unadapted().weights
        return self._model(self.final, search=settings.search, **extras)

    def _unadapted(self) -> "Plan":
        settings = replace(self.settings, adaptation=None, rescore_lm=None, rescore_order=None)
        return replace(self, settings=settings, tuned=self.tuned and self.tuned._unadapted())

    def _first_pass(self, part: Part) -> Stage[list[Decoded]]:
        return self._stage(
            "first_pass",
            evaluation.run_first_pass,
            model=self._model(self.base),
            shards=self.features(part),
        )

    def _decoded(self, model: Derived, first: Stage[list[Decoded]]) -> Stage[list[Decoded]]:
        return self._stage("decode", evaluation.run_second_pass, model=model, first=first)

    @property
    def _baseline(self) -> Stage[Trained]:
        """The last system that has diagonal Gaussians, and has them by maximum likelihood."""
        names = takewhile(lambda name: name not in ("backend", "criterion"), self.systems)
        return self.systems[[*names][-1]]

    def decoded(self, part: Part) -> Stage[list[Decoded]]:
        first, search = self._first_pass(part), self.settings.search
        if self.settings.shared_lattices and self._baseline is not self.final:
            wide: dict[str, Any] = {
                key: max(getattr(search, key) or 0, least)
                for key, least in _BASELINE_SEARCH.items()
            }
            baseline = self._model(self._baseline, search=replace(search, **wide))
            first = self._stage(
                "shared_lattices", evaluation.with_shortlists, model=baseline, first=first
            )
        return self._decoded(self.untuned, first)

    @cached_property
    def weights(self) -> Stage[Weights]:
        if self.tuned:
            return self.tuned.weights
        return self._stage("tune", evaluation.tune, model=self.untuned, dev=self.decoded(self.dev))

    @cached_property
    def model(self) -> Derived:
        return Derived(_saved_model, **self.untuned.parts, weights=self.weights)

    def hypotheses(self, part: Part) -> Stage[dict[str, tuple[str, ...]]]:
        model = Derived(_decoding_model, **self.untuned.parts, weights=self.weights)
        decoded = self.decoded(part)
        return self.cache.stage("score", evaluation.transcribe, model=model, decoded=decoded)


def _decoding_model(
    frontend: tuple[TrainedFrontend, Warps], trained: Trained, graph: Graph, **parts: Any
) -> DecodingModel:
    return DecodingModel(frontend[0], trained.system, built_graph=graph, **parts)


def _saved_model(rescoring: LmRescoring | None, **parts: Any) -> DecodingModel:
    """Return a model that refers to no file of the cache."""
    own = rescoring and LmRescoring(rescoring.old, rescoring.new)
    return _decoding_model(rescoring=own, **parts)


def _seeded(part: Value, seed: int) -> Value:
    """Return a choice with the run's seed, if it has a field `seed` that was left open."""
    if is_dataclass(part) and not isinstance(part, type) and getattr(part, "seed", 0) is None:
        return replace(part, seed=seed)
    return part


def _training_stages(settings: Settings) -> list[TrainingStage]:
    """Return what follows the recipe: size, backend and mapping, and then the criterion."""
    backend, stages = _seeded(settings.backend, settings.seed), []
    if isinstance(backend, StagedBackend):
        return [*_training_stages(replace(settings, backend=RECIPE_BACKEND)), backend.final_stage()]
    if settings.merge_from and settings.merge_from != settings.gaussians:
        stages.append(TrainingStage("merge", merge_down, {"gaussians": settings.gaussians}))
    if backend != RECIPE_BACKEND:
        inputs: dict[str, Any] = {"backend": backend, "iterations": settings.backend_iterations}
        stages.append(TrainingStage("backend", fit_backend, inputs))
    if settings.mapping:
        stages = settings.mapping.stages(backend, settings.criterion, stages)
    if criterion := settings.criterion:
        inputs = {"criterion": criterion, "optimizer": settings.optimizer, "backend": backend}
        stages.append(TrainingStage("criterion", train_discriminatively, inputs, True))
    return stages


def _train_recipe(recipe: Recipe, **inputs: Any) -> Trained:
    return recipe.train(**inputs)


def _with_stopping(
    function: Callable[..., Trained], work: Any, stopping: list[Any], **inputs: Any
) -> Trained:
    if len(stopping) == 1:
        rule = Stopping(iteration=chosen_iteration(stopping[0]))
    else:
        rule = Stopping(dev_wer=partial(evaluation.rescored_wer, work, *stopping))
    return function(work=work, stopping=rule, **inputs)
