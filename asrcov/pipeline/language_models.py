"""The stages that make the vocabulary, the lexicon and the language models."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from asrcov.base import InputError, archive, counted, listing
from asrcov.base.normalization import is_tag
from asrcov.corpus import Utterance
from asrcov.hmm import ContextTree, Topology
from asrcov.language import (
    UNKNOWN,
    KneserNey,
    Lexicon,
    NgramModel,
    english_lexicon,
    read_arpa,
    read_lexicon,
    read_sentences,
)
from asrcov.language.arpa import check_arpa_header
from asrcov.recognizer import Language, Vocabulary
from asrcov.recognizer.language import fitted, respelled
from asrcov.search import GraphCompiler, LmRescoring
from asrcov.search.graph.compiler import GraphSizeError
from asrcov.training import Workspace

# The stages that make the vocabulary and the training lexicon.

log = logging.getLogger(__name__)


def vocabulary(
    work: Workspace, train: list[Utterance], path: Path | None, whole_words: bool, one_word: bool
) -> Vocabulary:
    given = read_lexicon(path) if path else None
    return Vocabulary.of((utterance.words for utterance in train), given, whole_words, one_word)


def unknown_words(train: list[Utterance], vocabulary: Vocabulary, lexicon: Lexicon) -> Counter[str]:
    spoken = (word for utterance in train for word in vocabulary.spell(utterance.words))
    return Counter(word for word in spoken if word not in lexicon or word == UNKNOWN)


def training_lexicon(
    work: Workspace, train: list[Utterance], vocabulary: Vocabulary, cmudict: bool = False
) -> Lexicon:
    """Return the training words' pronunciations, and the unknown word's if any word has none."""
    lexicon = vocabulary.lexicon(
        w for utterance in train for w in vocabulary.spell(utterance.words)
    )
    if not any(map(vocabulary.is_speech, lexicon.words)):
        raise InputError(
            "No training word is in the lexicon. Check the transcripts and corpus.lexicon."
        )
    if cmudict and vocabulary.given:
        entries = english_lexicon(unknown_words(train, vocabulary, lexicon)).entries()
        phones = set(vocabulary.given.phones)
        if added := [entry for entry in entries if phones.issuperset(entry[1])]:
            lexicon = lexicon.merged(Lexicon.from_entries(added))
            words = counted(len({word for word, *_ in added}), "word")
            log.info("For training, CMUdict gives %s that the lexicon lacks.", words)
    if unknown := unknown_words(train, vocabulary, lexicon):
        message = "%s not in the lexicon (said %s) will be trained as %s: %s"
        commonest = listing(word for word, _ in unknown.most_common())
        sizes = counted(len(unknown), "word"), counted(unknown.total(), "time")
        log.warning(message, *sizes, UNKNOWN, commonest)
        return lexicon.merged(Lexicon.from_entries([(UNKNOWN, [UNKNOWN], 1.0)]))
    return lexicon


# The stages that make the language models of the graph and of rescoring.
#
# A whole model may take gigabytes. So the cache holds it in one file, which all who need it map.


def check_header(work: Workspace, arpa: Path) -> None:
    check_arpa_header(arpa)


def read(work: Workspace, arpa: Path) -> Path:
    return work.folder.write("ngrams", read_arpa(arpa))


def estimate(
    work: Workspace,
    train: list[Utterance],
    vocabulary: Vocabulary,
    grammar: str,
    text: tuple[Path, ...],
    estimator: KneserNey,
) -> Path:
    """Return the file of a model estimated from the corpus's text or its transcripts."""
    transcripts = [vocabulary.spell(utterance.words) for utterance in train]
    words = {word for transcript in transcripts for word in transcript}
    if grammar != "ngram":
        return work.folder.write("ngrams", NgramModel.uniform(words))
    spell = vocabulary.spell if vocabulary.unspaced else None
    written = {word for sentence in read_sentences(text, spell) for word in sentence}
    words |= {word for form in written for word in vocabulary.spell([form]) if not is_tag(word)}
    words |= set(vocabulary.given.words if vocabulary.given else ())
    sentences = read_sentences(text, spell) if text else transcripts
    lm = estimator.estimate(sentences, vocabulary.lexicon(words).words)
    return work.folder.write("ngrams", lm)


def language(
    work: Workspace,
    vocabulary: Vocabulary,
    lexicon: Lexicon,
    lm: Path,
    one_word: bool,
    width: int,
) -> Language:
    """Return the language of a graph that is known, before any training, to be small enough."""
    whole = Language.of(vocabulary, archive.view(lm), lexicon.phones, one_word)
    if one_word:
        return whole
    compiler = _untrained_compiler(vocabulary, lexicon, whole.lexicon, whole.lm)
    return fitted(whole, compiler.lexicon, lambda own: compiler.check(own.lm.acceptor, width))[0]


def check_training_graph(
    work: Workspace, vocabulary: Vocabulary, lexicon: Lexicon, width: int
) -> None:
    """Check the graph that discriminative training decodes with."""
    lm = NgramModel.uniform(lexicon.words)
    try:
        _untrained_compiler(vocabulary, lexicon, lexicon, lm).check(lm.acceptor, width)
    except GraphSizeError:
        raise InputError(
            f"Discriminative training needs a graph of all {len(lexicon.words):,} training words, "
            "which would be too large. Use recipe.context=1."
        ) from None


def _untrained_compiler(
    vocabulary: Vocabulary, trained: Lexicon, others: Lexicon, lm: NgramModel
) -> GraphCompiler:
    """Give each training word a pause probability of its own, so that its states stay apart."""
    topology = Topology.of(trained.phones, short_pause=vocabulary.units == "words")
    pauses = dict(zip(trained.words, np.linspace(0.1, 0.4, len(trained.words)), strict=True))
    tree = ContextTree.context_free(topology)
    return GraphCompiler(tree, trained.merged(others), lm.words, pauses)


def rescoring_words(work: Workspace, language: Language, lm: Path, arpa: Path) -> tuple[str, ...]:
    """Return a rescoring model's words, as the language spells them."""
    words = respelled(archive.view(lm), language.vocabulary).words
    if UNKNOWN not in words and (missing := sorted(set(language.lm.words) - set(words))):
        problem = f"it lacks {listing(missing)}. Give a model with those words, or with {UNKNOWN}."
        raise InputError.at(arpa, None, problem)
    return words


def rescoring(language: Language, lm: Path, words: tuple[str, ...] | None) -> LmRescoring | None:
    """Rescore with another model's `words`, or else with the language's own if it was pruned."""
    mapped = _MappedRescoring(language.lm, lm, words or language.lm.words)
    return mapped if words or mapped.new.sizes != language.lm.sizes else None


class _MappedRescoring(LmRescoring):
    """It goes to a worker as the name of the large model's file."""

    _arguments: tuple[NgramModel, Path, tuple[str, ...]]

    def __init__(self, old: NgramModel, file: Path, words: tuple[str, ...]) -> None:
        super().__init__(old, replace(archive.view(file), words=words))
        self._arguments = old, file, words

    def __reduce__(self) -> tuple[Any, ...]:
        return _MappedRescoring, self._arguments
