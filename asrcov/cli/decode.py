"""`asrcov decode`: transcripts of files, folders and corpora."""

import argparse
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrcov.base import InputError
from asrcov.cli.inputs import listed, open_model, origin_of, passages_of, with_own_clocks
from asrcov.cli.output import check_destination, write
from asrcov.corpus import Utterance
from asrcov.corpus.readers.listing import token
from asrcov.corpus.source import Origin

log = logging.getLogger(__name__)

_SHORT_SECONDS = 10.0


def main(arguments: argparse.Namespace) -> int:
    problems: list[str] = []

    def report(problem: InputError | str) -> None:
        problems.append(str(problem))
        log.error("asrcov: %s", problem)

    recognizer, sources = open_model(arguments), {}
    for name in arguments.inputs:
        try:
            sources[name], found = listed(name, arguments, recognizer.model.frontend.settings)
        except InputError as error:
            found = [str(error)]
        for problem in found:
            report(problem)
    utterances = _pooled(_with_origins(sources), arguments.one_speaker)
    by_recording = {u.id: u for u in with_own_clocks(utterances)} if arguments.by_recording else {}
    recordings = {u.origin.recording if u.origin else u.id for u in by_recording.values()}
    check_destination(arguments.format, arguments.output, len(recordings or utterances))
    lm, lexicon, words = arguments.lm, arguments.lexicon, arguments.words
    recognizer = recognizer.with_language(lm=lm, lexicon=lexicon, words=words)
    results = recognizer.transcribe_corpus(utterances, workers=arguments.workers, on_error=report)
    if results:
        write(passages_of(results, by_recording), arguments.format, arguments.output)
    alone = len({utterance.speaker for utterance in utterances}) == len(utterances)
    short = sum(transcript.seconds < _SHORT_SECONDS for transcript in results.values())
    if alone and short > 1 and recognizer.model.frontend.settings.cmvn == "speaker":
        log.info("If these short recordings are one speaker's, --one-speaker is more accurate.")
    return 2 if problems else 0


def _with_origins(sources: dict[str, Sequence[Utterance]]) -> dict[str, Sequence[Utterance]]:
    """Give each utterance a recording. A name that two arguments' files share gets its folder."""
    origins = {source: [origin_of(u) for u in part] for source, part in sources.items()}
    files: dict[tuple[str, str], set[Path]] = {}
    for origin in (origin for part in origins.values() for origin in part if origin):
        files.setdefault((origin.recording, origin.channel), set()).add(
            origin.audio.path.absolute()
        )

    def distinct(origin: Origin | None) -> Origin | None:
        if origin and len(sources) > 1 and len(files[origin.recording, origin.channel]) > 1:
            return replace(origin, recording=token(str(origin.audio.path.with_suffix(""))))
        return origin

    return {
        source: [replace(u, origin=distinct(o)) for u, o in zip(part, origins[source], strict=True)]
        for source, part in sources.items()
    }


def _pooled(sources: dict[str, Sequence[Utterance]], one_speaker: bool) -> list[Utterance]:
    """Join the arguments' utterances. An id that several share is prefixed with its folder."""
    counts = Counter(utterance.id for part in sources.values() for utterance in part)
    pooled: dict[str, Utterance] = {}
    for number, (source, part) in enumerate(sources.items()):
        folder = Path(source) if part[1:] else Path(source).parent
        for utterance in part:
            name = utterance.id if counts[utterance.id] == 1 else token(str(folder / utterance.id))
            while name in pooled:
                name += "+"
            speaker = "" if one_speaker else f"{number} {utterance.speaker}"
            pooled[name] = replace(utterance, id=name, speaker=speaker)
    return list(pooled.values())
