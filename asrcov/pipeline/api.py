"""Training from Python, through the same stages and cache as `asrcov run`."""

import dataclasses
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from asrcov.base.errors import InputError, listing
from asrcov.base.folders import File, cache_folder
from asrcov.corpus import Corpus, Source, Utterance, read_utterances
from asrcov.corpus.custom import working_rate
from asrcov.corpus.splits import divide
from asrcov.language import KneserNey
from asrcov.parallel import Threads
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.choices import built, choice, defaults, groups
from asrcov.pipeline.keys import Part
from asrcov.pipeline.plan import Plan
from asrcov.pipeline.settings import Augment, Settings
from asrcov.recognizer import Recognizer
from asrcov.recognizer.engine import Search

__all__ = ["choice", "train"]

Data = File | Iterable[Utterance]

_NESTED = {"augment": Augment, "language": KneserNey, "search": Search}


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

    `settings` are the keys of `asrcov run`. A group takes a name, as in `backend="spam"`, or an
    object, as in `backend=choice("backend", "spam", basis_size=40)`. The other nested keys
    come as a dictionary, as in `search={"beam": 14}`.
    """
    known = groups()
    if isinstance(corpus, str) and corpus in known["corpus"]:
        settings, corpus = defaults(corpus) | settings, choice("corpus", corpus)
    keys = [field.name for field in dataclasses.fields(Settings)]
    if unknown := settings.keys() - keys:
        raise InputError(f"{listing(sorted(unknown))}: no such setting. Use {listing(keys, 30)}.")
    named = {k: choice(k, v) for k, v in settings.items() if k in known and isinstance(v, str)}
    for key in settings.keys() & _NESTED.keys():
        if not isinstance(settings[key], Mapping):
            raise InputError(f"{key} is {settings[key]!r}. Give a dictionary of its keys.")
        named[key] = built(key, _NESTED[key], settings[key])
    chosen = Settings(**settings | named)
    tuning = () if dev is None else _utterances(dev)
    source = corpus if isinstance(corpus, Source) else _Given(train=_utterances(corpus), dev=tuning)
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
        _ = plan.language.value  # A bad lexicon or language model is found before any training.
        return Recognizer(plan.engine.value)


@dataclass(frozen=True, kw_only=True)
class _Given(Source):
    """Utterances with no test set. Without a dev set, one is held out."""

    train: tuple[Utterance, ...]
    dev: tuple[Utterance, ...]

    def splits(self) -> list[Corpus]:
        train, dev = (self.train, self.dev) if self.dev else divide(self.train, "dev")
        rate = working_rate(getattr(u.audio, "sample_rate", 16000) for u in self.train)
        return [Corpus("custom", train, dev, (), rate, held_out_dev=not self.dev)]


def _utterances(data: Data) -> tuple[Utterance, ...]:
    if isinstance(data, str | os.PathLike):
        return read_utterances(Path(data))
    utterances = tuple(data)
    if not utterances:
        raise InputError("There are no utterances. Give at least one.")
    if repeated := [name for name, n in Counter(u.id for u in utterances).items() if n > 1]:
        raise InputError(f"Ids are repeated: {listing(repeated)}. Give each its own id.")
    if unsplit := [u.id for u in utterances if type(u.words) is not tuple]:
        raise InputError(f"The words of {listing(unsplit)} are no tuple. Give tuple(text.split()).")
    return utterances
