"""What is said of a set of results: its data, its tables, any warnings, and the answer."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from asrcov.base import InputError, listing
from asrcov.results.document import Block, Heading, Paragraph
from asrcov.results.formats import FORMATS
from asrcov.results.load import read_results
from asrcov.results.systems import ResultSet, result_sets
from asrcov.results.tables import pivot_table, table_blocks


def render(
    folders: Iterable[Path | str],
    format: str = "md",
    *,
    rows: Sequence[str] = (),
    columns: Sequence[str] = (),
    set_name: str | None = None,
    baseline: Sequence[str] = (),
) -> str:
    """Return the tables of the results in these folders, or one table pivoted on some keys."""
    if format not in FORMATS:
        raise InputError(f'There is no format "{format}". Choose one of {listing(FORMATS)}.')
    results, flat = read_results(folders), format == "csv"
    found = result_sets(results, set_name, baseline, means="seed" not in (*rows, *columns))
    if not (rows or columns):
        return FORMATS[format]([block for sweep in found for block in sweep_blocks(sweep, flat)])
    every = tuple(result for sweep in found for result in sweep.results)
    sweep = ResultSet(every, None, set_name, baseline) if found[1:] else found[0]
    return FORMATS[format]([pivot_table(sweep, rows, columns, flat), *warning_blocks(sweep)])


def sweep_blocks(sweep: ResultSet, flat: bool = False) -> list[Block]:
    """Return all that is printed, which ends in the answer. `flat` is for a spreadsheet."""
    return [
        *opening_blocks(sweep),
        *table_blocks(sweep, flat),
        *warning_blocks(sweep),
        *answer_blocks(sweep),
    ]


def opening_blocks(sweep: ResultSet) -> list[Block]:
    """Return any title, and what the systems were trained and scored on."""
    blocks: list[Block] = []
    if experiment := sweep.experiment:
        blocks.append(Heading(f"{experiment.title} ({sweep.corpus})"))
        blocks += [Paragraph(text) for text in (experiment.source, experiment.differences) if text]
    scored = [result for result in sweep.results if sweep.set_name in result.sets]
    figures = [{**result.figures, **result.sets[sweep.set_name].figures} for result in scored]

    def span(key: str, form: str, unit: float = 1) -> str:
        values = sorted(own[key] / unit for own in figures if key in own)
        return " to ".join(dict.fromkeys(format(v, form) for v in values[:1] + values[-1:]))

    corpora = listing(dict.fromkeys(filter(None, (r.setting("corpus") for r in sweep.results))))
    unit = "characters" if sweep.metric == "CER" else "words"
    facts = {
        "The corpus is {}.": corpora,
        "Training used {} hours of speech.": span("train_seconds", ",.2f", 3600),
        f"The {sweep.set_name} set has {{}} {unit}.": span("words", ",.0f"),
        "Its out-of-vocabulary rate is {}%.": span("oov_rate", ".1f"),
        "Its perplexity is {}.": span("perplexity", ",.0f"),
    }
    text = " ".join(sentence.format(value) for sentence, value in facts.items() if value)
    return [*blocks, *[Paragraph(text)] * bool(text)]


def warning_blocks(sweep: ResultSet) -> list[Block]:
    jobs = [(result, job) for result in sweep.results for job in result.jobs]
    texts = [f"Warning: {text}" for _, job in jobs for text in job.warnings]
    texts += [
        f"Failed: {sweep.label(result, job)}: {job.error}" for result, job in jobs if job.error
    ]
    return list(map(Paragraph, dict.fromkeys(texts)))


def answer_blocks(sweep: ResultSet) -> list[Block]:
    """Say which system dev prefers, which cannot be told from it, and the cheapest of those."""
    systems, blocks = sweep.by_system, list[Block]()

    def rates(name: str) -> str:
        sets = systems[name].sets.items()
        return " and ".join(f"{score.wer:.2f}% on {set_name}" for set_name, score in sets)

    for best, *rivals in () if sweep.findings else sweep.shortlists():
        costs = {name: systems[name].figures["multiply_adds"] for name in (best, *rivals)}
        cheapest = min(costs, key=costs.__getitem__)
        text = f"Dev prefers {best}, with {rates(best)}."
        if not rivals:
            text += " Every other system is significantly worse there."
        elif len(costs) == len(systems):
            others = "any other" if rivals[1:] else rivals[0]
            text += f" It cannot tell that system from {others}, so a larger dev set would help."
        else:
            text += f" It cannot tell that system from {'; '.join(rivals[:6])}"
            text += f"; or {len(rivals) - 6} more." if rivals[6:] else "."
        if cheapest != best:
            text += (
                f" The cheapest of these to decode is {cheapest}, with {rates(cheapest)}, for "
                f"{costs[cheapest] / costs[best]:.0%} of the preferred one's multiply-adds."
            )
        elif rivals:
            text += " The preferred one is also the cheapest of these to decode."
        blocks.append(Paragraph(text))
    return blocks
