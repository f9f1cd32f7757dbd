"""`asrcov fetch`, `check` and `export`: getting a corpus, checking it, and writing its features."""

import argparse
import logging
from pathlib import Path

from asrcov.base import InputError, counted, require
from asrcov.cli.inputs import listed, open_model
from asrcov.corpus import Source, Utterance
from asrcov.corpus.audio.matrices import FrameRate
from asrcov.corpus.check import check_corpus
from asrcov.corpus.datasets.custom import Custom
from asrcov.corpus.datasets.downloads import fetch
from asrcov.corpus.readers.layouts import survey
from asrcov.corpus.readers.listing import refuse
from asrcov.corpus.writers import WRITERS
from asrcov.frontend import Precomputed
from asrcov.language import read_lexicon
from asrcov.pipeline.choices import choice, groups
from asrcov.recognizer import Vocabulary
from asrcov.recognizer.export import Export

log = logging.getLogger(__name__)


def download(arguments: argparse.Namespace) -> int:
    for name in arguments.names:
        if paths := fetch(name, arguments.mirror):
            print(*paths, sep="\n")
        else:
            log.info("%s comes with asrcov, so there is nothing to download.", name)
    return 0


def check(arguments: argparse.Namespace) -> int:
    corpus: Source
    lexicon, utterances = arguments.lexicon, list[Utterance]()
    one_word, frame_rate = False, arguments.frame_rate
    if frame_rate is not None:
        require("--frame-rate", frame_rate, FrameRate)
    if arguments.corpus in groups()["corpus"] and not Path(arguments.corpus).exists():
        if frame_rate:
            raise InputError(f"The corpus {arguments.corpus} is audio. Drop --frame-rate.")
        corpus = choice("corpus", arguments.corpus)
        fold = corpus.folds()[0]
        lexicon, utterances = lexicon or fold.lexicon, [*fold.train, *fold.dev, *fold.test]
        one_word = fold.grammar == "isolated"
    else:
        found = survey(arguments.corpus, frame_rate=frame_rate, tiers=arguments.tier)
        if found.has_other_kind and not frame_rate:
            found = survey(arguments.corpus, frame_rate=Precomputed.frame_rate)
        corpus = Custom(train=arguments.corpus, tiers=arguments.tier).of_features(found.frame_rate)
        utterances += found.utterances
    transcripts = [utterance.words for utterance in utterances]
    given = read_lexicon(lexicon) if lexicon else None
    vocabulary = Vocabulary.of(transcripts, given, False, one_word)
    known = vocabulary.lexicon(word for words in transcripts for word in vocabulary.spell(words))
    report = check_corpus(corpus, known, vocabulary.spell, arguments.thorough, vocabulary.is_speech)
    if vocabulary.unspaced:
        print("The script has no spaces, so errors will be counted in characters, as a CER.")
    print(report)
    return 2 if report.problems else 0


def export_features(arguments: argparse.Namespace) -> int:
    problems = []

    def report(problem: InputError) -> None:
        problems.append(problem)
        log.error("asrcov: %s", problem)

    model = open_model(arguments).model
    frontend = model.frontend.settings
    utterances, found = listed(arguments.corpus, arguments, frontend, not arguments.no_alignments)
    refuse(found)
    export = Export(
        model,
        report,
        final_features=arguments.features == "final",
        alignments=not arguments.no_alignments,
        lexicon=read_lexicon(arguments.lexicon) if arguments.lexicon else None,
    )
    writer = WRITERS[arguments.format](arguments.output, frontend.frames_per_second)
    written = export.write(utterances, writer, arguments.workers)
    log.info("Wrote %s to %s.", counted(written, "utterance"), arguments.output)
    return 2 if problems else 0
