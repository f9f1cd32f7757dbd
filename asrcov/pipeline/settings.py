"""Every choice that makes up a system, and which of them cannot go together."""

from dataclasses import dataclass, field

from asrcov.adaptation import Adaptation
from asrcov.base.checks import require_count, require_flag, require_number
from asrcov.base.errors import InputError
from asrcov.base.records import require_stored
from asrcov.frontend import Frontend, Mfcc, Precomputed
from asrcov.gaussians import Backend, Diagonal
from asrcov.language import KneserNey
from asrcov.language.ngram import MAX_ORDER
from asrcov.search import Search
from asrcov.training.discriminative.criteria import Criterion
from asrcov.training.discriminative.optimizers import Ebw, Optimizer
from asrcov.training.mappings import Mapping
from asrcov.training.ml.recipes import LdaMllt, Recipe, Sat
from asrcov.training.stage import StagedBackend


@dataclass(frozen=True, kw_only=True)
class Augment:
    """Perturbed copies of the training data, each speaker of which counts as a new one."""

    speeds: tuple[float, ...] = ()
    noisy_copies: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.speeds, tuple | list):
            raise InputError(f"augment.speeds is {self.speeds!r}. Give a list, such as [0.9,1.1].")
        for speed in self.speeds:
            require_number("augment.speeds", speed, above=0)
        require_count("augment.noisy_copies", self.noisy_copies, 0)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keys of `asrcov run`, as objects."""

    frontend: Frontend = field(default_factory=Mfcc)
    vtln: bool | None = None
    """By default, it is used with phone recipes whose front-end normalises by speaker."""
    augment: Augment = field(default_factory=Augment)
    recipe: Recipe = field(default_factory=Sat)
    gaussians: int | None = None
    leaves: int | None = None
    merge_from: int | None = None
    """Reach `gaussians` by merging from a system of this size, and not by splitting."""
    backend: Backend | StagedBackend = field(default_factory=Diagonal)
    backend_iterations: int = 2
    mapping: Mapping | None = None
    criterion: Criterion | None = None
    """None is maximum likelihood."""
    optimizer: Optimizer = field(default_factory=Ebw)
    adaptation: Adaptation | None = None
    language: KneserNey = field(default_factory=KneserNey)
    """The estimator, for a corpus that has no language model."""
    rescore_lm: str | None = None
    rescore_order: int | None = None
    """Rescore with an unpruned model of this order, from the text of the graph's own."""
    search: Search = field(default_factory=Search)
    shared_lattices: bool = False
    """Whether to score only the states near the lattices of the diagonal ML system of the same
    size, which a sweep makes once. That system, and any saved model, scores every state."""
    retrain: bool = True
    """Whether to train again before the test with dev, if that was held out of training."""
    dev_only: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        self._check_kinds()
        for key in ("gaussians", "leaves", "merge_from", "rescore_order"):
            if getattr(self, key) is not None:
                require_count(key, getattr(self, key), 1)
        if self.vtln is None:
            by_speaker = self.frontend.cmvn == "speaker" and self.frontend.needs_audio
            object.__setattr__(self, "vtln", by_speaker and not self.recipe.whole_words)
        for key in ("vtln", "shared_lattices", "retrain", "dev_only"):
            require_flag(key, getattr(self, key))
        require_count("backend_iterations", self.backend_iterations, 1)
        if self.rescore_order:
            require_number("rescore_order", self.rescore_order, most=MAX_ORDER)
        if self.rescore_order and self.rescore_lm:
            raise InputError("rescore_lm and rescore_order both give the larger model. Drop one.")
        require_count("seed", self.seed, 0)
        if self.leaves and not self.recipe.earlier():
            raise InputError(
                "This recipe has no tree, so no leaves. Drop leaves, or use recipe=tri."
            )
        if self.leaves and self.gaussians and self.gaussians < self.leaves:
            raise InputError("Every leaf needs a Gaussian. Raise gaussians, or lower leaves.")
        if self.merge_from and not (self.gaussians and self.gaussians <= self.merge_from):
            raise InputError("Merging shrinks a system. Give gaussians, at most merge_from.")
        if self.frontend.needs_audio:
            self.check_width(self.frontend.width)
        elif self.vtln or self.augment.speeds or self.augment.noisy_copies:
            key = "vtln" if self.vtln else "augment"
            raise InputError(f"{key} needs audio, and frontend=precomputed reads none. Drop it.")
        if self.criterion is None and self.optimizer != Ebw():
            raise InputError(
                "Maximum likelihood needs no optimizer. Add a criterion, such as criterion=mpe."
            )
        if isinstance(self.backend, StagedBackend) and (self.criterion or self.adaptation):
            key, name = "criterion" if self.criterion else "adaptation", type(self.backend).__name__
            raise InputError(
                f"The {key} needs each state's own Gaussians, and backend={name.lower()} has none. "
                f"Drop the {key}; recipe=sat and mapping=fmpe do work with it."
            )
        if self.adaptation:
            self.adaptation.check(self)

    def check_width(self, width: int) -> None:
        """Refuse a recipe or a backend that cannot model frames of this many values."""
        recipe, context, kept = self.recipe, True, width
        if isinstance(frontend := self.frontend, Precomputed):
            context, kept = frontend.adds_context(width), min(width, frontend.components)
        dimension = 3 * kept if context else kept
        if isinstance(recipe, LdaMllt):
            if not context and recipe.splice not in (0, LdaMllt.splice):
                problem = f"recipe.splice does nothing to these features of {width} dimensions."
                raise InputError(f"{problem} Drop it, or set frontend.context=true.")
            if (dimension := recipe.dimension) > (
                most := width * (2 * recipe.splice * context + 1)
            ):
                other = "raise recipe.splice" if context else "set frontend.context=true"
                raise InputError(f"recipe.dimension is over {most}. Lower it, or {other}.")
        if check_dimension := getattr(self.backend, "check_dimension", None):
            check_dimension(dimension)

    def _check_kinds(self) -> None:
        """Refuse a user's class that would not be called, or could not be saved."""
        for key, kind in {
            "frontend": Frontend,
            "mapping": Mapping,
            "adaptation": Adaptation,
        }.items():
            if (value := getattr(self, key)) is not None and not isinstance(value, kind):
                problem = f"is not of the right kind. Subclass asrcov.{kind.__name__}."
                raise InputError(f"The {key} {type(value).__name__} {problem}")
        require_stored(self.frontend, "frontend")
        if self.adaptation:
            require_stored(self.adaptation, "adaptation")
