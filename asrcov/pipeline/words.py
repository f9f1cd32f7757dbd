"""The stages that make the vocabulary and the training lexicon."""

import logging
from collections import Counter
from pathlib import Path

from asrcov.base.errors import InputError, counted, listing
from asrcov.corpus import Utterance
from asrcov.language import (
    UNKNOWN,
    Lexicon,
    english_lexicon,
    read_lexicon,
)
from asrcov.recognizer.language import Vocabulary
from asrcov.training.workspace import Workspace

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
