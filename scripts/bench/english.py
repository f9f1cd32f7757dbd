"""The English model beside pocketsphinx's. Each hears one file at a time, on one core."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from asrcov import InputError, Recognizer, choice
from asrcov.base import Floats
from asrcov.scoring import score_transcripts
from scripts.bench.measure import Absent, Row, peer
from scripts.bench.setting import Setting

RATE = 16000
_TASKS = {  # The set, one utterance in how many, and the targets for errors and for speed
    "libri_medium": ("dev", 2, 0.5, 10.0),
    "an4": ("test", 1, 1.0, None),
}


def rows(setting: Setting) -> Iterator[Row]:
    if setting.quick:
        raise Absent("It has no toy size.")
    english, decoder = Recognizer.load("english"), peer("pocketsphinx").Decoder(loglevel="FATAL")

    def theirs(samples: Floats) -> str:
        decoder.start_utt()
        decoder.process_raw(np.round(32767 * samples).astype("<i2").tobytes(), full_utt=True)
        decoder.end_utt()
        return decoder.hyp().hypstr.upper().replace(".", "") if decoder.hyp() else ""

    programs: list[Callable[[Floats], str]] = [lambda x: english.transcribe(x, RATE).text, theirs]
    for name, (part, step, most_errors, least_speed) in _TASKS.items():
        try:
            spoken = getattr(choice("corpus", name).folds()[0], part)[::step]
        except InputError as error:
            raise Absent(str(error)) from None
        heard, seconds = [{}, {}], np.zeros(2)
        programs[0](spoken[0].audio.read(RATE))  # This builds the graph.
        for utterance in spoken:
            samples = utterance.audio.read(RATE)
            for index, program in enumerate(programs):
                start = time.process_time()
                heard[index][utterance.id] = program(samples).split()
                seconds[index] += time.process_time() - start
        own, other = (score_transcripts({u.id: u.words for u in spoken}, h).total for h in heard)
        work, speeds = (
            f"`english` on {name}'s {part} set",
            sum(u.audio.seconds for u in spoken) / seconds,
        )
        note = f"{own.wer:.1f}% against {other.wer:.1f}% of {own.words:,} words"
        yield Row(
            work, "pocketsphinx", own.wer / other.wer, "of its errors", None, most_errors, note
        )
        note = f"{speeds[0]:.0f} against {speeds[1]:.1f} times real time"
        yield Row(
            work, "pocketsphinx", speeds[0] / speeds[1], "times as fast", least_speed, None, note
        )
