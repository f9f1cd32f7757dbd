"""The words that a system is trained on, and those that it can recognise."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from asrcov.base import Bools, Conditions, InputError, Ints, counted, listing, stored
from asrcov.base.normalization import is_tag, is_turkic, is_unspaced, join_tags, upper
from asrcov.language import (
    END,
    START,
    UNKNOWN,
    Acceptor,
    Lexicon,
    NgramModel,
    Spelling,
    default_lexicon,
    english_lexicon,
    letter_lexicon,
    whole_word_lexicon,
)
from asrcov.language.lexicon import tag_lexicon
from asrcov.language.pruning import made_of, pruned, restricted, unigrams, worths
from asrcov.recognizer.system import System
from asrcov.scoring.scores import scored_tokens
from asrcov.search import Graph, GraphCompiler
from asrcov.search.graph import compiler

log = logging.getLogger(__name__)


@stored("vocabulary")
@dataclass(frozen=True, eq=False)
class Vocabulary:
    """How words are written, and where their pronunciations come from."""

    units: str
    """"given" for the lexicon `given`, or else "english", "letters" or "words"."""
    given: Lexicon | None
    upper_case: bool
    turkic: bool = False
    """Whether I is the capital of ı."""
    unspaced: bool = False
    """Whether the script has no spaces, so that text is divided and errors are in characters."""

    @classmethod
    def of(
        cls,
        transcripts: Iterable[Sequence[str]],
        given: Lexicon | None,
        whole_words: bool,
        one_word: bool = False,
    ) -> "Vocabulary":
        """Choose from the training transcripts. With `one_word`, each of them is a single word."""
        transcripts = [scored_tokens(transcript) for transcript in transcripts]
        words = Counter(word for transcript in transcripts for word in transcript)
        upper_case = 2 * sum(n for word, n in words.items() if word.isupper()) > words.total()
        unspaced = not one_word and is_unspaced(transcripts)
        letters = cls("letters", None, upper_case, not given and is_turkic(words), unspaced)
        if whole_words or given:
            return replace(letters, units="words" if whole_words else "given", given=given)
        is_english = any(phone.isupper() for phone in default_lexicon(letters.spell(words)).phones)
        return replace(letters, units="english", turkic=False) if is_english else letters

    def spell(self, words: Iterable[str]) -> tuple[str, ...]:
        """Return a transcript in the vocabulary's letter case, without punctuation."""
        words = self._spelling.match(join_tags(words))
        if self.upper_case and not self.given:
            words = tuple(upper(word, self.turkic) for word in words)
        return tuple(UNKNOWN if word.lower() == UNKNOWN else word for word in words)

    def is_speech(self, word: str) -> bool:
        """Tell a word from a tag, and from what the lexicon says is silence or noise."""
        return not (is_tag(word) or word in self._non_speech)

    def scored(self, words: Sequence[str]) -> tuple[str, ...]:
        """Return what an error rate counts of a reference or a hypothesis."""
        return scored_tokens(words, self.unspaced, self._non_speech)

    def lexicon(self, words: Iterable[str]) -> Lexicon:
        """Return the pronunciations of as many of the words as have one."""
        wanted = set(words) - {START, END, UNKNOWN}
        tags = set(filter(is_tag, wanted))
        if self.units == "given" and self.given:
            lexicon = self.given.restricted(wanted)
        elif self.units == "letters":
            lexicon = letter_lexicon(wanted - tags, self.turkic)
        else:
            maker = english_lexicon if self.units == "english" else whole_word_lexicon
            lexicon = maker(wanted - tags)
        tags -= set(lexicon.words)
        return lexicon.merged(tag_lexicon(tags)) if tags else lexicon

    def sayable(self, words: Iterable[str], phones: Iterable[str]) -> Lexicon:
        """Return those of the words' pronunciations that need only these phones."""
        trained, lexicon = set(phones), self.lexicon(words)
        if trained.issuperset(lexicon.phones):
            return lexicon
        return Lexicon.from_entries(e for e in lexicon.entries() if trained.issuperset(e[1]))

    @property
    def _non_speech(self) -> frozenset[str]:
        return self.given.non_speech if self.given else frozenset()

    @cached_property
    def _spelling(self) -> Spelling:
        words = self.given.words if self.given else ()
        return Spelling(words, turkic=self.turkic, unspaced=self.unspaced)

    def invariants(self) -> Conditions:
        yield self.units in ("english", "letters", "words") or (
            self.units == "given" and self.given
        )


@stored("language")
@dataclass(frozen=True, eq=False)
class Language:
    """A language model in a vocabulary's spelling, and its words' pronunciations."""

    vocabulary: Vocabulary
    lm: NgramModel
    lexicon: Lexicon
    one_word: bool = False
    """Whether every utterance is exactly one word."""

    @classmethod
    def of(
        cls, vocabulary: Vocabulary, lm: NgramModel, phones: Iterable[str], one_word: bool = False
    ) -> "Language":
        """Keep the model's words that can be said with the trained phones, and warn of the rest."""
        lm = respelled(lm, vocabulary)
        lexicon = vocabulary.sayable(lm.words, phones)
        language = cls(vocabulary, lm, lexicon, one_word)
        if not any(map(vocabulary.is_speech, lexicon.words)):
            raise InputError(
                "No word of the language model has a pronunciation in the trained phones. "
                "Give a lexicon and a language model that go with the training transcripts."
            )
        if unsayable := language.unsayable():
            message = "The language model has %s with no pronunciation in the trained phones: %s"
            log.warning(message, counted(len(unsayable), "word"), listing(unsayable))
        return language

    def unsayable(self) -> list[str]:
        """Return the language model's words that can never be recognised."""
        return sorted(
            filter(self.vocabulary.is_speech, set(self.lm.words) - set(self.lexicon.words))
        )

    def compiler(self, system: System) -> GraphCompiler:
        """Return a compiler for the model's words. Trained probabilities take precedence."""
        lexicon = system.lexicon.merged(self.lexicon)
        return GraphCompiler(system.model.tree, lexicon, self.lm.words, system.pauses)

    def graph(self, system: System) -> Graph:
        acceptor = self.lm.acceptor
        return self.compiler(system).grammar(_one_word(acceptor) if self.one_word else acceptor)


def respelled(lm: NgramModel, vocabulary: Vocabulary) -> NgramModel:
    """Return the model with each word in the vocabulary's spelling, where that is one word."""
    spelled = [vocabulary.spell([word]) for word in lm.words]
    words = (new[0] if len(new) == 1 else old for old, new in zip(lm.words, spelled, strict=True))
    return replace(lm, words=tuple(words))


def _one_word(unigrams: Acceptor) -> Acceptor:
    size = unigrams.offsets[1]
    return Acceptor(
        start=0,
        offsets=np.array([0, size, size]),
        words=unigrams.words[:size],
        costs=unigrams.costs[:size],
        targets=np.ones(size, int),
        backoff_targets=np.full(2, -1),
        backoff_costs=np.zeros(2),
        final_costs=np.array([np.inf, 0]),
    )


# A smaller language model for the graph, where the whole one would make it too large.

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
