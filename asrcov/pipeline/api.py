"""Training from Python, through the same stages and cache as `asrcov run`."""

import pkgutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from asrcov.base import File, InputError, listing
from asrcov.base.folders import cache_folder
from asrcov.corpus import Corpus, Source, Utterance
from asrcov.corpus.audio.matrices import FeatureFile
from asrcov.corpus.datasets.custom import working_rate
from asrcov.corpus.readers.layouts import as_utterances
from asrcov.corpus.splits import divide
from asrcov.parallel import Threads
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.choices import (
    GROUPS,
    NESTED,
    belongs,
    build,
    check_keys,
    choice,
    choice_node,
    defaults,
    groups,
)
from asrcov.pipeline.job import train_folds_at_once
from asrcov.pipeline.keys import Part
from asrcov.pipeline.plan import Plan
from asrcov.pipeline.settings import SETTINGS, Settings
from asrcov.recognizer import Recognizer

Data = File | Iterable[Utterance]


def train(
    corpus: Source | Data,
    *,
    dev: Data | None = None,
    lexicon: File | None = None,
    lm: File | None = None,
    lm_text: File | None = None,
    workers: int | None = None,
    **settings: Any,
) -> Recognizer:
    """Train on a built-in corpus, a folder, a manifest or utterances, and tune on `dev`.

    `settings` are the keys of `asrcov run`. A group takes a name, as in `backend="spam"`, or its
    keys, as in `backend={"name": "spam", "basis_size": 40}`, or an object.
    """
    if isinstance(corpus, str) and corpus in groups()["corpus"]:
        corpus = choice("corpus", corpus)
    own = _choices_of(corpus)
    names, settings = defaults() | own, own | settings
    settings.pop("save_model", None)  # Among a Hydra config's keys, but nothing is saved here.
    check_keys(settings, SETTINGS)
    chosen = Settings(**{key: _part(key, value, names) for key, value in settings.items()})
    frame_rate = chosen.frontend.stored_rate
    tuning = () if dev is None else _utterances(dev, frame_rate)
    if not isinstance(corpus, Source):
        corpus = _Given(train=_utterances(corpus, frame_rate), dev=tuning)
    source = corpus.of_features(frame_rate)
    files: dict[str, Any] = {"lexicon": lexicon, "lm": lm, "lm_text": lm_text}
    fold = replace(source, **{key: str(file) for key, file in files.items() if file}).folds()[0]
    if tuning:
        everything = fold.train + fold.dev * fold.held_out_dev
        fold = replace(fold, train=everything, dev=tuning, held_out_dev=False)
    with Threads(workers) as executor:
        cache, held = Cache(cache_folder(), executor), Part(fold.dev)
        plan = Plan(cache, chosen, fold, Part(fold.train), held)
        if fold.held_out_dev and chosen.retrain:
            plan = Plan(cache, chosen, fold, Part(fold.train + fold.dev), held, tuned=plan)
        train_folds_at_once([plan])
        for stage in plan.checks:
            _ = stage.value
        if not plan.weights.finished:  # A bad utterance in dev is found before any training.
            _ = (plan.tuned or plan).features(held).value
            _ = plan.weights.value  # Another process may be training what comes after.
        return Recognizer(plan.model.value)


def _choices_of(corpus: object) -> dict[str, str]:
    """Return the choices that a built-in corpus changes, for it and for its subclasses."""
    nodes = {name: choice_node("corpus", name) for name in groups()["corpus"]}
    by_class = {pkgutil.resolve_name(node["_target_"]): name for name, node in nodes.items()}
    return next((defaults(by_class[cls]) for cls in type(corpus).__mro__ if cls in by_class), {})


def _part(key: str, value: Any, names: Mapping[str, str]) -> Any:
    """Return a setting as `Settings` takes it. `names` are the groups' default choices."""
    if key in NESTED:
        if not isinstance(value, Mapping):
            raise InputError(f"{key} is {value!r}. Give a dictionary of its keys.")
        return build(key, value)
    if key not in GROUPS or belongs(value, key):
        return value
    keys = dict(value) if isinstance(value, Mapping) else {"name": value}
    if "_target_" in keys:
        return build(key, keys)
    name = str(keys.pop("name", None) or names[key])
    return build(key, choice_node(key, name) | keys)


@dataclass(frozen=True, kw_only=True)
class _Given(Source):
    """Utterances with no test set. Without a dev set, one is held out."""

    train: tuple[Utterance, ...]
    dev: tuple[Utterance, ...]

    def splits(self) -> list[Corpus]:
        train, dev = (self.train, self.dev) if self.dev else divide(self.train, "dev")
        sounds = (u.audio for u in self.train if not isinstance(u.audio, FeatureFile))
        rate = working_rate(getattr(audio, "sample_rate", 16000) for audio in sounds)
        return [Corpus("custom", train, dev, (), rate, held_out_dev=not self.dev)]


def _utterances(data: Data, frame_rate: float | None) -> tuple[Utterance, ...]:
    if not (utterances := as_utterances(data, True, frame_rate)):
        raise InputError("There are no utterances. Give at least one.")
    if unsplit := [u.id for u in utterances if type(u.words) is not tuple]:
        raise InputError(f"The words of {listing(unsplit)} are no tuple. Give tuple(text.split()).")
    return utterances
