"""`asrcov align`: the times of known words and their phones, in a recording or a corpus."""

import argparse
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from asrcov.base import InputError, counted, read_lines
from asrcov.cli.inputs import listed, open_model, origin_of, passages_of, place_of, with_own_clocks
from asrcov.cli.output import Passage, check_destination, delayed, save, write
from asrcov.corpus import AudioFile, Utterance
from asrcov.corpus.readers.listing import refuse, token
from asrcov.corpus.readers.textgrids import PAUSE_SECONDS, is_textgrid, read_textgrid, runs
from asrcov.recognizer import Recognizer, Transcript, Word
from asrcov.recognizer.alignment import POOR_FIT, warn_of_faults
from asrcov.results.document import Table
from asrcov.results.formats import comma_separated

log = logging.getLogger(__name__)

_MARGIN_SECONDS = 0.4 * PAUSE_SECONDS  # Boundaries are drawn tightly. Two margins never meet.


def main(arguments: argparse.Namespace) -> int:
    return _one_recording(arguments) if arguments.text else _corpus(arguments)


def _one_recording(arguments: argparse.Namespace) -> int:
    format = arguments.format or "ctm"
    check_destination(format, arguments.output, 1)
    recognizer, name = open_model(arguments), token(arguments.audio.stem)
    audio = recognizer.model.frontend.settings.audio_at(arguments.audio, arguments.channel)
    if is_textgrid(arguments.text):
        passages = _tiers(recognizer, audio, arguments) or [Passage(name, (), audio.seconds)]
    else:
        text = [line for _, line in read_lines(arguments.text)]
        own = recognizer.align(audio, text, lexicon=arguments.lexicon, gaps=arguments.gaps)
        passages = [Passage(name, own.words, audio.seconds, gaps=own.gaps)]
    phones = arguments.phones and format == "ctm"
    write(_phones(passages) if phones else passages, format, arguments.output)
    return 0


def _tiers(
    recognizer: Recognizer, audio: AudioFile, arguments: argparse.Namespace
) -> list[Passage]:
    """Align each run of a TextGrid's intervals within its own times, adapting to each tier."""
    utterances, starts, seconds = list[Utterance](), list[float](), audio.seconds
    for speaker, intervals in read_textgrid(arguments.text, arguments.tier).items():
        for run in runs(intervals):
            start, end = max(run.start - _MARGIN_SECONDS, 0), run.end + _MARGIN_SECONDS
            if start >= seconds:
                problem = f"it has text from {run.start} to {run.end} s, outside {audio.path}."
                raise InputError.at(arguments.text, None, f"{problem} Check that they go together.")
            part = replace(audio, start=round(start, 2), end=min(end, seconds))
            utterances.append(Utterance(f"{len(starts):09}", speaker, (run.text,), part))
            starts.append(part.start)
    results = recognizer.align_corpus(
        utterances, lexicon=arguments.lexicon, gaps=arguments.gaps, workers=arguments.workers
    )
    name, passages = token(audio.path.stem), []
    for utterance, start in zip(utterances, starts, strict=True):
        own, speaker = delayed(results[utterance.id], start), utterance.speaker
        warn_of_faults(f"{audio.path}, {speaker or 'the interval'} at {start:.2f} s", own)
        passages.append(Passage(name, own.words, seconds, speaker=speaker, gaps=own.gaps))
    return passages


def _corpus(arguments: argparse.Namespace) -> int:
    folder, problems = _folder(arguments), []

    def report(problem: InputError | str) -> None:
        problems.append(problem)
        log.error("asrcov: %s", problem)

    recognizer = open_model(arguments)
    frontend = recognizer.model.frontend.settings
    found, complaints = listed(str(arguments.audio), arguments, frontend, need_words=True)
    if not any(utterance.words for utterance in found):
        refuse(complaints)
    for complaint in complaints:
        report(complaint)
    save(folder / "utterances.csv", "")  # A folder that cannot be written shows before any work.
    utterances = {u.id: replace(u, origin=origin_of(u)) for u in with_own_clocks(found)}
    results = recognizer.align_corpus(
        utterances.values(),
        lexicon=arguments.lexicon,
        gaps=arguments.gaps,
        workers=arguments.workers,
        on_error=report,
    )
    passages = passages_of(results, utterances, speakers=True)
    if arguments.format in (None, "ctm"):
        write(passages, "ctm", folder / "words.ctm")
        write(_phones(passages), "ctm", folder / "phones.ctm")
    if arguments.format in (None, "json"):
        write(passages, "json", folder / "alignments.json")
    if arguments.format in (None, "textgrid"):
        write(passages, "textgrid", folder)
    write_tables(results, utterances, folder)
    poor = sum((own.fit or 0) < POOR_FIT for own in results.values())
    gapped = sum(bool(own.gaps) for own in results.values())
    log.log(
        logging.WARNING if poor or gapped else logging.INFO,
        "Aligned %s: %s with a fit under %s, and %s with gaps. %s lists the worst first.",
        *(counted(len(results), "utterance"), f"{poor:,}", POOR_FIT, f"{gapped:,}"),
        folder / "utterances.csv",
    )
    return 2 if problems else 0


def _folder(arguments: argparse.Namespace) -> Path:
    """Return the folder for a corpus's alignment, where it can harm none of the corpus's files."""
    folder: Path | None = arguments.output
    if not folder:
        raise InputError("Give the recording's transcript file or, for a corpus, -o and a folder.")
    corpus, place = arguments.audio.resolve(), folder.resolve()
    if place.is_relative_to(corpus) or (corpus.is_file() and place == corpus.parent):
        problem = "the corpus is here, and its files could be replaced. Give another --output."
        raise InputError.at(folder, None, problem)
    return folder


def _phones(passages: Sequence[Passage]) -> list[Passage]:
    """Return passages whose words are the phones, each with its word's confidence."""

    def phones(words: Sequence[Word]) -> tuple[Word, ...]:
        return tuple(Word(p.text, p.start, p.end, w.confidence) for w in words for p in w.phones)

    return [replace(passage, words=phones(passage.words)) for passage in passages]


# The tables that show where a corpus's transcripts are wrong.

_UTTERANCES = "id fit speaker recording start end words_found words_not_found gap_seconds text"
_GAPS = "id recording start end text"


def write_tables(
    results: Mapping[str, Transcript], utterances: Mapping[str, Utterance], folder: Path
) -> None:
    """Write the utterances and their gaps, worst fit first, on their recordings' clocks."""
    rows, gaps = [], []
    for name, own in sorted(results.items(), key=lambda item: (item[1].fit, item[0])):
        utterance = utterances[name]
        origin, start = place_of(utterance)
        recording = origin.recording if origin else name
        place = recording, f"{start:.2f}", f"{start + own.seconds:.2f}"
        counts = str(len(own.words)), str(sum(len(gap.text.split()) for gap in own.gaps))
        unwritten, text = sum(gap.end - gap.start for gap in own.gaps), " ".join(utterance.words)
        figures = *place, *counts, f"{unwritten:.2f}"
        rows.append([name, f"{own.fit:.4f}", utterance.speaker, *figures, _cell(text)])
        for gap in own.gaps:
            times = f"{start + gap.start:.2f}", f"{start + gap.end:.2f}"
            gaps.append([name, recording, *times, _cell(gap.text)])
    save(folder / "utterances.csv", comma_separated([Table(_UTTERANCES.split(), rows)]))
    save(folder / "gaps.csv", comma_separated([Table(_GAPS.split(), gaps)]))


def _cell(text: str, most: int = 1000) -> str:
    """Shorten a chapter, which would not fit a spreadsheet's cell."""
    return text if len(text) <= most else f"{text[: most // 2]} ... {text[-most // 2 :]}"
