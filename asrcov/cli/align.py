"""`asrcov align`: the times of known words and their phones."""

import argparse
from dataclasses import replace
from pathlib import Path

from asrcov.base.errors import InputError
from asrcov.base.text import read_lines
from asrcov.cli.model import open_model
from asrcov.cli.output import Passage, check_destination, delayed, write
from asrcov.corpus import AudioFile
from asrcov.corpus.readers.listing import token
from asrcov.corpus.readers.textgrids import PAUSE_SECONDS, is_textgrid, read_textgrid, runs
from asrcov.recognizer import Word

_MARGIN_SECONDS = 0.4 * PAUSE_SECONDS  # Boundaries are drawn tightly. Two margins never meet.


def main(arguments: argparse.Namespace) -> int:
    check_destination(arguments.format, arguments.output, 1)
    audio = AudioFile(arguments.audio, channel=arguments.channel)
    parts = _parts(audio, arguments.text)
    recognizer, name, passages = open_model(arguments), token(arguments.audio.stem), []
    for speaker, part, text in parts:
        words = delayed(recognizer.align(part, text, lexicon=arguments.lexicon), part.start)
        if arguments.phones and arguments.format == "ctm":
            words = tuple(Word(p.text, p.start, p.end) for word in words for p in word.phones)
        passages.append(Passage(name, words, audio.seconds, speaker=speaker))
    write(passages, arguments.format, arguments.output)
    return 0


def _parts(audio: AudioFile, transcript: Path) -> list[tuple[str, AudioFile, list[str]]]:
    """Return the speaker, audio and text of each stretch that is aligned on its own."""
    if not is_textgrid(transcript):
        return [("", audio, [line for _, line in read_lines(transcript)])]
    parts, seconds = [], audio.seconds
    for speaker, intervals in read_textgrid(transcript).items():
        for run in runs(intervals):
            start, end = (
                max(run.start - _MARGIN_SECONDS, 0),
                min(run.end + _MARGIN_SECONDS, seconds),
            )
            if start >= end:
                problem = f"it has text from {run.start} to {run.end} s, outside {audio.path}."
                raise InputError.at(transcript, None, f"{problem} Check that they go together.")
            parts.append((speaker, replace(audio, start=round(start, 2), end=end), [run.text]))
    return parts or [("", audio, [])]
