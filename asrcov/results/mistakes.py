"""Each job's errors by speaker and by utterance."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from asrcov.base import counted
from asrcov.results.document import Block, Cell, Number, Paragraph, Table
from asrcov.results.load import Result
from asrcov.results.systems import ResultSet
from asrcov.scoring import ErrorCounts, WordPair, align_words, count_errors, read_transcripts

MOST_SPEAKERS = 50
MOST_UTTERANCES = 25

_UNITS = {"WER": "word", "CER": "character"}


@dataclass(frozen=True)
class Mistakes:
    title: str
    blocks: Sequence[Block]
    utterances: Sequence[tuple[str, Sequence[WordPair]]]
    """The title and the aligned words of each of the worst."""


def mistakes(sweep: ResultSet) -> list[Mistakes]:
    """Return the errors of each job whose transcripts are beside its result."""
    name = sweep.set_name
    return [
        _of_job(f"{sweep.label(result, job)}: {job.sets[name].wer:.2f}%", job, name)
        for result in sweep.results
        for job in result.jobs
        if name in job.sets
        if all((job.folder / f"{name}.{side}.txt").is_file() for side in ("ref", "hyp"))
    ]


def _of_job(title: str, result: Result, set_name: str) -> Mistakes:
    folder, metric = result.folder, result.sets[set_name].metric
    said, heard = (read_transcripts(folder / f"{set_name}.{side}.txt") for side in ("ref", "hyp"))
    counts = {name: count_errors(words, heard.get(name, ())) for name, words in said.items()}
    wrong = sorted((n for n in counts if counts[n].errors), key=lambda n: -counts[n].errors)
    worst = [
        (
            f"{name}: {counts[name].errors} of {counted(counts[name].words, _UNITS[metric])}",
            align_words(said[name], heard.get(name, ())),
        )
        for name in wrong[:MOST_UTTERANCES]
    ]
    summary = f"{len(wrong):,} of {counted(len(said), 'utterance')} had errors."
    if len(worst) < len(wrong):
        summary += f" These {len(worst)} have the most."
    by_speaker = _by_speaker(folder / f"{set_name}.speakers.txt", counts, metric)
    return Mistakes(title, [*by_speaker, Paragraph(summary)], worst)


def _by_speaker(path: Path, counts: dict[str, ErrorCounts], metric: str) -> list[Block]:
    if not path.is_file():
        return []
    speakers = read_transcripts(path)
    totals: dict[str, ErrorCounts] = {}
    for name, errors in counts.items():
        speaker = " ".join(speakers.get(name, (name,)))
        totals[speaker] = totals.get(speaker, ErrorCounts()) + errors
    worst = sorted(totals, key=lambda speaker: -totals[speaker].wer)[:MOST_SPEAKERS]
    units = f"{_UNITS[metric].capitalize()}s"
    header = ["Speaker", metric, units, "Substitutions", "Deletions", "Insertions"]
    table = Table(header, [[name, *_figures(totals[name])] for name in worst])
    cut = Paragraph(f"The {len(worst)} of {len(totals):,} speakers with the highest {metric}.")
    return [cut, table] if len(worst) < len(totals) else [table]


def _figures(counts: ErrorCounts) -> list[Cell]:
    whole = counts.words, counts.substitutions, counts.deletions, counts.insertions
    return [Number(f"{counts.wer:.2f}"), *(Number(f"{count:,}") for count in whole)]
