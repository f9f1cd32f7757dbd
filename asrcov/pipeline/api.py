"""Training from Python, through the same stages and cache as `asrcov run`."""

import dataclasses
import os
import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from asrcov.base.errors import InputError, listing
from asrcov.base.folders import cache_folder
from asrcov.corpus import Corpus, Source, Utterance, read_utterances
from asrcov.corpus.splits import by_group, hold_out
from asrcov.parallel import Threads
from asrcov.pipeline.cache import Cache
from asrcov.pipeline.choices import choice, defaults, groups
from asrcov.pipeline.keys import Part
from asrcov.pipeline.plan import Plan
from asrcov.pipeline.settings import Settings
from asrcov.recognizer import Recognizer

__all__ = ["choice", "train"]

File = str | os.PathLike[str]
Data = File | Iterable[Utterance]

_HELD_OUT_ONE_IN = 6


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
    object, as in `backend=choice("backend", "spam", basis_size=40)`.
    """
    known = groups()
    if isinstance(corpus, str) and corpus in known["corpus"]:
        settings, corpus = defaults(corpus) | settings, choice("corpus", corpus)
    keys = [field.name for field in dataclasses.fields(Settings)]
    if unknown := settings.keys() - keys:
        raise InputError(f"{listing(sorted(unknown))}: no such setting. Use {listing(keys, 30)}.")
    named = {k: choice(k, v) for k, v in settings.items() if k in known and isinstance(v, str)}
    chosen = Settings(**settings | named)
    source = corpus if isinstance(corpus, Source) else _Given(utterances=_utterances(corpus))
    files: dict[str, Any] = {"lexicon": lexicon, "lm": lm, "lm_text": lm_text}
    fold = replace(source, **{key: str(file) for key, file in files.items() if file}).folds()[0]
    if dev is not None:
        everything = fold.train + fold.dev * fold.held_out_dev
        fold = replace(fold, train=everything, dev=_utterances(dev), held_out_dev=False)
    with Threads(workers) as executor:
        cache, tuning = Cache(cache_folder(), executor), Part(fold.dev)
        plan = Plan(cache, chosen, fold, Part(fold.train), tuning)
        if fold.held_out_dev and chosen.retrain:
            plan = Plan(cache, chosen, fold, Part(fold.train + fold.dev), tuning, tuned=plan)
        _ = plan.language.value  # A bad lexicon or language model is found before any training.
        return Recognizer(plan.engine.value)


@dataclass(frozen=True, kw_only=True)
class _Given(Source):
    """Utterances that are all for training. There is no test set."""

    utterances: tuple[Utterance, ...]

    def splits(self) -> list[Corpus]:
        given = self.utterances
        if len(given) < 2:
            raise InputError("One utterance is too little to train and tune on. Add utterances.")
        if (speakers := len(by_group(given))) >= 4:
            train, dev = hold_out(given, max(1, round(speakers / _HELD_OUT_ONE_IN)))
        else:
            dev = given[::_HELD_OUT_ONE_IN]
            train = tuple(u for index, u in enumerate(given) if index % _HELD_OUT_ONE_IN)
        usual = statistics.median_low(getattr(u.audio, "sample_rate", 16000) for u in given)
        return [Corpus("custom", train, dev, (), 16000 if usual >= 16000 else 8000, True)]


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
