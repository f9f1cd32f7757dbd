"""The stages that make the vocabulary, the training lexicon and the language model."""

import logging
from collections import Counter
from pathlib import Path

from asrcov.base.errors import InputError, listing
from asrcov.corpus import Utterance
from asrcov.language import (
    UNKNOWN,
    KneserNey,
    Lexicon,
    NgramModel,
    read_arpa,
    read_lexicon,
    read_sentences,
)
from asrcov.recognizer.language import Language, Vocabulary, respelled
from asrcov.search import LmRescoring
from asrcov.training.workspace import Workspace

log = logging.getLogger(__name__)


def vocabulary(
    work: Workspace, train: list[Utterance], path: Path | None, whole_words: bool
) -> Vocabulary:
    given = read_lexicon(path) if path else None
    return Vocabulary.of((utterance.words for utterance in train), given, whole_words)


def unknown_words(train: list[Utterance], vocabulary: Vocabulary, lexicon: Lexicon) -> Counter[str]:
    spoken = (word for utterance in train for word in vocabulary.spell(utterance.words))
    return Counter(word for word in spoken if word not in lexicon or word == UNKNOWN)


def training_lexicon(work: Workspace, train: list[Utterance], vocabulary: Vocabulary) -> Lexicon:
    """Return the training words' pronunciations, and the unknown word's if any word has none."""
    lexicon = vocabulary.lexicon(
        w for utterance in train for w in vocabulary.spell(utterance.words)
    )
    if not lexicon.words:
        raise InputError(
            "No training word is in the lexicon. Check the transcripts and corpus.lexicon."
        )
    if unknown := unknown_words(train, vocabulary, lexicon):
        message = "%d words, said %d times, are not in the lexicon and are trained as %s: %s"
        commonest = listing(word for word, _ in unknown.most_common())
        log.warning(message, len(unknown), unknown.total(), UNKNOWN, commonest)
        return lexicon.merged(Lexicon.from_entries([(UNKNOWN, [UNKNOWN], 1.0)]))
    return lexicon


def language_model(
    work: Workspace,
    train: list[Utterance],
    vocabulary: Vocabulary,
    grammar: str,
    arpa: Path | None,
    text: tuple[Path, ...],
    estimator: KneserNey,
) -> NgramModel:
    """Return the corpus's ARPA model, or one estimated from its text or its transcripts."""
    if arpa:
        return read_arpa(arpa)
    transcripts = [vocabulary.spell(utterance.words) for utterance in train]
    words = {word for transcript in transcripts for word in transcript}
    if grammar != "ngram":
        return NgramModel.uniform(words)
    words |= set(vocabulary.spell({word for sentence in read_sentences(text) for word in sentence}))
    words |= set(vocabulary.given.words if vocabulary.given else ())
    return estimator.estimate(
        read_sentences(text) if text else transcripts, vocabulary.lexicon(words).words
    )


def language(
    work: Workspace, vocabulary: Vocabulary, lm: NgramModel, lexicon: Lexicon, one_word: bool
) -> Language:
    return Language.of(vocabulary, lm, lexicon.phones, one_word)


def rescoring(work: Workspace, language: Language, arpa: Path) -> LmRescoring:
    new = respelled(read_arpa(arpa), language.vocabulary)
    if UNKNOWN not in new.words and (missing := sorted(set(language.lm.words) - set(new.words))):
        problem = f"it lacks {listing(missing)}. Give a model with those words, or with {UNKNOWN}."
        raise InputError.at(arpa, None, problem)
    return LmRescoring(language.lm, new)
