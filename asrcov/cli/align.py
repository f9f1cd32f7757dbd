"""`asrcov align`: the times of known words and their phones."""

import argparse
from dataclasses import replace

from asrcov.base.text import read_lines
from asrcov.cli.model import open_model
from asrcov.cli.output import check_destination, write
from asrcov.corpus import AudioFile
from asrcov.corpus.readers.listing import token
from asrcov.recognizer import Word


def main(arguments: argparse.Namespace) -> int:
    check_destination(arguments.format, arguments.output, 1)
    text = [line for _, line in read_lines(arguments.text)]
    audio = AudioFile(arguments.audio, channel=arguments.channel)
    aligned = open_model(arguments).align(audio, text, lexicon=arguments.lexicon)
    if arguments.phones and arguments.format == "ctm":
        phones = (phone for word in aligned.words for phone in word.phones)
        aligned = replace(aligned, words=tuple(Word(p.text, p.start, p.end) for p in phones))
    write({token(arguments.audio.stem): aligned}, arguments.format, arguments.output)
    return 0
