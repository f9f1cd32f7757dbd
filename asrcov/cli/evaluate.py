"""`asrcov evaluate`: a model's error rates and speed on a corpus."""

import argparse
import json
import time

from asrcov.base.compiled import seconds_compiling
from asrcov.cli.inputs import listed, open_model
from asrcov.cli.score import described
from asrcov.corpus.datasets.custom import measure, settled
from asrcov.recognizer.evaluation import figures_of
from asrcov.scoring import bootstrap_interval


def main(arguments: argparse.Namespace) -> int:
    recognizer = open_model(arguments)
    frontend, skip = recognizer.model.frontend.settings, arguments.skip_bad
    found, problems = listed(arguments.corpus, arguments, frontend, True, "test")
    audio = measure(tuple(found), False, skip)
    (utterances,) = settled(
        {"": audio.readable}, problems + audio.problems, skip, "--skip-bad"
    ).values()
    lm, lexicon, words = arguments.lm, arguments.lexicon, arguments.words
    recognizer = recognizer.with_language(lm=lm, lexicon=lexicon, words=words)
    language, _ = recognizer.model.language, recognizer.model.graph  # Building it is not timed.
    start = time.process_time() - seconds_compiling()
    results = recognizer.transcribe_corpus(utterances, workers=arguments.workers)
    seconds = max(time.process_time() - seconds_compiling() - start, 0.01)
    heard = {name: transcript.text.split() for name, transcript in results.items()}
    figures = figures_of([(utterances, heard, language)])[0]
    groups, length = figures.pop("groups"), figures["audio_seconds"]
    ends = bootstrap_interval(groups["errors"], groups["words"]) if groups["names"][1:] else None
    figures |= dict(zip(("wer_low", "wer_high"), ends or (None, None), strict=True))
    figures |= {"interval_unit": groups["unit"], "decode_seconds": round(seconds, 2)}
    if arguments.json:
        print(json.dumps(figures))
        return 0
    print(described(figures))
    if ends:
        print(f"95% interval {ends[0]:.2f} to {ends[1]:.2f}%, over each {groups['unit']}")
    print(f"Character error rate {figures['cer']:.2f}%")
    print(f"Out of vocabulary {figures['oov_rate']:.2f}%")
    print(f"Speed {length / seconds:.1f} times real time, in CPU time")
    return 0
