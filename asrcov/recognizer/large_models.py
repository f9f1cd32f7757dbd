"""A smaller language model for the graph, where the whole one would make it too large."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from asrcov.base.arrays import Bools, Ints
from asrcov.base.errors import InputError, counted
from asrcov.language import END, START, Lexicon, NgramModel
from asrcov.language.pruning import made_of, pruned, restricted, unigrams, worths
from asrcov.recognizer.language import Language
from asrcov.search.graph import compiler

log = logging.getLogger(__name__)

Built = TypeVar("Built")

PRUNED_NGRAMS = 2_000_000
"""The most n-grams, unigrams aside, that pruning leaves."""

_MOST_SHARING = 3  # Spelled out, English n-grams have about 1.2 phones for each one in context.


def fitted(
    language: Language, lexicon: Lexicon, build: Callable[[Language], Built]
) -> tuple[Language, Built]:
    """Return a language whose graph is within the limit, and what `build` makes of it.

    `lexicon` has every word that the graph may hold. If the language model is not the one given,
    lattices should be rescored.
    """
    whole, limit = language.lm, compiler.MAX_CONTEXT_ARCS
    lengths = _phones_per_word(whole, lexicon)
    sayable = made_of(whole, lengths > 0)
    if language.one_word or lengths[whole.labels[sayable]].sum() <= _MOST_SHARING * limit:
        # N-grams of words that cannot be said are in no graph, but take memory while it is built.
        lm = whole if len(sayable) <= limit else restricted(whole, sayable)
        with suppress(compiler.GraphSizeError):
            built = build(replace(language, lm=lm))
            if lm.sizes != whole.sizes:
                log.info("The graph has only the n-grams that can be said. Lattices are rescored.")
            return replace(language, lm=lm), built
    smallest = replace(language, lm=unigrams(whole))
    try:
        found = smallest, build(smallest)
    except compiler.GraphSizeError:
        raise InputError(
            f"Even with no more than the unigrams of {counted(len(language.lexicon.words), 'word')}"
            f", the graph would hold over {limit:,} phones in context. "
            "Use a smaller language model with fewer words, or recipe.context=1."
        ) from None
    for lm in _smaller_models(whole, sayable):
        with suppress(compiler.GraphSizeError):
            found = replace(language, lm=lm), build(replace(language, lm=lm))
            break
    log.info(
        "The language model's %s n-grams are too many for a graph. "
        "The graph has %s, left by entropy pruning, and its lattices are rescored.",
        *(f"{sum(lm.sizes):,}" for lm in (whole, found[0].lm)),
    )
    return found


def _smaller_models(whole: NgramModel, sayable: Bools) -> Iterator[NgramModel]:
    worth = worths(whole, sayable)
    size = min(PRUNED_NGRAMS, (int(np.count_nonzero(sayable)) - len(whole.words)) // 2)
    while size:
        yield pruned(whole, worth, size)
        size //= 4


def _phones_per_word(lm: NgramModel, lexicon: Lexicon) -> Ints:
    """Return the length of all of each word's pronunciations, with 1 for the sentence's marks."""
    totals = np.diff(lexicon.phone_offsets[lexicon.word_offsets]).tolist()
    lengths = dict(zip(lexicon.words, totals, strict=True)) | {START: 1, END: 1}
    return np.array([lengths.get(word, 0) for word in lm.words], np.int32)
