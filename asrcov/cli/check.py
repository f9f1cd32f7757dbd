"""`asrcov check`: a corpus's size, and every problem with it."""

import argparse
from pathlib import Path

from asrcov.corpus import Source, Utterance, check_corpus
from asrcov.corpus.readers.layouts import survey
from asrcov.language import read_lexicon
from asrcov.pipeline.choices import choice, groups
from asrcov.recognizer.language import Vocabulary


def main(arguments: argparse.Namespace) -> int:
    corpus: Source | str = arguments.corpus
    lexicon, utterances = arguments.lexicon, list[Utterance]()
    one_word = False
    if arguments.corpus in groups()["corpus"] and not Path(arguments.corpus).exists():
        corpus = source = choice("corpus", arguments.corpus)
        fold = source.folds()[0]
        lexicon, utterances = lexicon or fold.lexicon, [*fold.train, *fold.dev, *fold.test]
        one_word = fold.grammar == "isolated"
    else:
        utterances += survey(arguments.corpus).utterances
    transcripts = [utterance.words for utterance in utterances]
    given = read_lexicon(lexicon) if lexicon else None
    vocabulary = Vocabulary.of(transcripts, given, False, one_word)
    known = vocabulary.lexicon(word for words in transcripts for word in vocabulary.spell(words))
    report = check_corpus(corpus, known, vocabulary.spell, arguments.thorough, vocabulary.is_speech)
    if vocabulary.unspaced:
        print("The script has no spaces, so errors will be counted in characters, as a CER.")
    print(report)
    return 2 if report.problems else 0
