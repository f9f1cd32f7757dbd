"""Each job's errors by speaker and by utterance, as HTML."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from asrcov.experiment.sweep import Sweep
from asrcov.report.document import Cell, Number, Table
from asrcov.report.formats import hypertext
from asrcov.scoring import ErrorCounts, WordPair, align_words, count_errors, read_transcripts

MOST_SPEAKERS = 50
MOST_UTTERANCES = 25


def mistakes_section(sweep: Sweep) -> str:
    """Return a folded part for each job whose transcripts are beside its result."""
    name = sweep.set_name
    parts = [
        f"<details><summary>{escape(sweep.label(result))}: {result.sets[name].wer:.2f}%</summary>\n"
        f"{_mistakes(result.folder, name)}</details>\n"
        for result in sweep.results
        if name in result.sets
        if all((result.folder / f"{name}.{side}.txt").is_file() for side in ("ref", "hyp"))
    ]
    key = "<p><del>Said, but not recognised.</del> <ins>Recognised, but not said.</ins></p>"
    return f"<h3>Errors on {name}</h3>\n{key}\n{''.join(parts)}" if parts else ""


def _mistakes(folder: Path, set_name: str) -> str:
    said, heard = (read_transcripts(folder / f"{set_name}.{side}.txt") for side in ("ref", "hyp"))
    counts = {name: count_errors(words, heard.get(name, ())) for name, words in said.items()}
    wrong = sorted((n for n in counts if counts[n].errors), key=lambda n: -counts[n].errors)
    worst = wrong[:MOST_UTTERANCES]
    items = "".join(
        f"<dt>{escape(name)}: {counts[name].errors} of {counts[name].words} words</dt>"
        f"<dd>{_marked(align_words(said[name], heard.get(name, ())))}</dd>\n"
        for name in worst
    )
    summary = f"{len(wrong):,} of {len(said):,} utterances have errors."
    if len(worst) < len(wrong):
        summary += f" These {len(worst)} have the most."
    by_speaker = _by_speaker(folder / f"{set_name}.speakers.txt", counts)
    return f"{by_speaker}<p>{summary}</p>\n<dl>{items}</dl>\n"


def _by_speaker(path: Path, counts: dict[str, ErrorCounts]) -> str:
    if not path.is_file():
        return ""
    speakers = read_transcripts(path)
    totals: dict[str, ErrorCounts] = {}
    for name, errors in counts.items():
        speaker = " ".join(speakers.get(name, (name,)))
        totals[speaker] = totals.get(speaker, ErrorCounts()) + errors
    worst = sorted(totals, key=lambda speaker: -totals[speaker].wer)[:MOST_SPEAKERS]
    header = ["Speaker", "WER", "Words", "Substitutions", "Deletions", "Insertions"]
    table = hypertext([Table(header, [[name, *_figures(totals[name])] for name in worst])])
    cut = f"<p>The {len(worst)} of {len(totals):,} speakers with the highest WER.</p>\n"
    return cut + table if len(worst) < len(totals) else table


def _figures(counts: ErrorCounts) -> list[Cell]:
    whole = counts.words, counts.substitutions, counts.deletions, counts.insertions
    return [Number(f"{counts.wer:.2f}"), *(Number(f"{count:,}") for count in whole)]


def _marked(pairs: Sequence[WordPair]) -> str:
    def tagged(tag: str, word: str | None) -> str:
        return f"<{tag}>{escape(word)}</{tag}>" if word else ""

    return " ".join(
        escape(said) if said and said == heard else tagged("del", said) + tagged("ins", heard)
        for said, heard in pairs
    )
