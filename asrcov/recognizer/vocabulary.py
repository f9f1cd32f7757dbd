"""Other words, pronunciations or language models for a system that is already trained."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

from asrcov.base import InputError, counted, listing
from asrcov.language import END, START, UNKNOWN, Lexicon, NgramModel
from asrcov.recognizer.language import fitted, respelled
from asrcov.recognizer.model import DecodingModel
from asrcov.search import LmRescoring

log = logging.getLogger(__name__)


def pronounce(model: DecodingModel, words: Iterable[str], added: Lexicon | None) -> Lexicon:
    """Return every way that the system can say these words, which are in its own spelling."""
    wanted, trained = set(words), set(model.system.model.tree.topology.phones)
    known = [model.system.lexicon, model.language.lexicon]
    known += [_respelled(model, added)] if added else []
    entries = [entry for lexicon in known for entry in lexicon.entries() if entry[0] in wanted]
    if new := wanted - {word for word, _, _ in entries} - {START, END, UNKNOWN}:
        entries += model.language.vocabulary.lexicon(new).entries()
    return Lexicon.from_entries(entry for entry in entries if trained.issuperset(entry[1]))


def with_vocabulary(
    model: DecodingModel, lm: NgramModel | None, added: Lexicon | None, words: Iterable[str] | None
) -> DecodingModel:
    """Return the model with a new graph, for another language model or a loop over `words`."""
    language, vocabulary = model.language, model.language.vocabulary
    own = _words(model, added) if added else {}
    if lm and words is not None:
        raise InputError("A language model has its own words. Give it or a word list, not both.")
    if lm:
        language = replace(language, lm=respelled(lm, vocabulary), one_word=False)
    elif words is not None:
        listed = [[own[word]] if word in own else vocabulary.spell([word]) for word in words]
        language = replace(language, lm=NgramModel.uniform(chain.from_iterable(listed)))
    elif idle := set(own.values()) - set(language.lm.words):
        message = "The lexicon has %s in no word list or language model, so never used: %s"
        log.warning(message, counted(len(idle), "word"), listing(sorted(idle)))
    language = replace(language, lexicon=pronounce(model, language.lm.words, added))
    unsayable = language.unsayable()
    if not set(language.lexicon.words) - {UNKNOWN}:
        raise InputError(
            f"No word can be said with the model's phones: {listing(unsayable) or 'none given'}. "
            "Give a lexicon in the phones that `asrcov info` lists."
        )
    if unsayable:
        message = "%s cannot be said with the model's phones, so will never be recognised: %s"
        log.warning(message, counted(len(unsayable), "word"), listing(unsayable))
    rescoring = model.rescoring if language.lm is model.language.lm else None
    whole = language.lm
    language, graph = fitted(language, language.lexicon, lambda own: own.graph(model.system))
    if language.lm is not whole:
        rescoring = LmRescoring(language.lm, rescoring.new if rescoring else whole)
    return replace(model, language=language, built_graph=graph, rescoring=rescoring)


def _words(model: DecodingModel, lexicon: Lexicon) -> dict[str, str]:
    """Return the system's spelling of each word."""
    spelled = {word: model.language.vocabulary.spell([word]) for word in lexicon.words}
    return {word: new[0] if len(new) == 1 else word for word, new in spelled.items()}


def _respelled(model: DecodingModel, lexicon: Lexicon) -> Lexicon:
    if untrained := set(lexicon.phones) - set(model.system.model.tree.topology.phones):
        message = "The model lacks these phones, so pronunciations with them are left out: %s"
        log.warning(message, listing(sorted(untrained)))
    words = _words(model, lexicon)
    return Lexicon.from_entries((words[word], phones, p) for word, phones, p in lexicon.entries())
