"""The stages that make the language models of the graph and of rescoring."""

from pathlib import Path

from asrcov.base.errors import InputError, listing
from asrcov.corpus import Utterance
from asrcov.language import (
    UNKNOWN,
    KneserNey,
    NgramModel,
    read_arpa,
    read_sentences,
)
from asrcov.recognizer.language import Language, Vocabulary, respelled
from asrcov.search import LmRescoring
from asrcov.training.workspace import Workspace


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


def rescoring(work: Workspace, language: Language, arpa: Path) -> LmRescoring:
    new = respelled(read_arpa(arpa), language.vocabulary)
    if UNKNOWN not in new.words and (missing := sorted(set(language.lm.words) - set(new.words))):
        problem = f"it lacks {listing(missing)}. Give a model with those words, or with {UNKNOWN}."
        raise InputError.at(arpa, None, problem)
    return LmRescoring(language.lm, new)
