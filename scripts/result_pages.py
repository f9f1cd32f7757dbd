"""The manual's pages of results, one for each paper, and the summaries that point to them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from asrcov.base import InputError
from asrcov.pipeline.keys import NUMERICS
from asrcov.results.charts import Chart, charts
from asrcov.results.document import Block, Number, Paragraph, Table
from asrcov.results.formats import markdown
from asrcov.results.load import read_results
from asrcov.results.summary import answer_blocks, opening_blocks
from asrcov.results.systems import ResultSet, result_sets
from asrcov.results.tables import claim_tables, grid_tables, verdict_columns
from scripts.tables import HEADLINES, PAGES, QUEUE

Published = Mapping[tuple[str, str], ResultSet]
"""Tables by experiment and corpus."""

_TABLES = [table for row in QUEUE for table in row]
_NONE_YET = "The tables are being computed. `asrcov table results` prints the cells so far.\n"
_SHARED_STAGES = (
    "A table's CPU time leaves out the stages that an earlier table had put in the cache. "
    "Run alone, it must train those too."
)
_SENTENCE_END = re.compile(r"(?<=\.) +(?=[A-Z]|fMPE)")


def read_published(root: Path) -> Published:
    """Return the tables that have all their cells, in the queue's order."""
    found = {}
    for file in sorted(root.glob("results/*.json")):
        results = read_results([file])
        if any(job.numerics != str(NUMERICS) for job in results):
            raise InputError.at(file, None, "it is from other numerics. Delete it, and run it.")
        for sweep in result_sets(results):
            if (table := (file.stem, sweep.corpus)) not in _TABLES:
                message = f"its table on {sweep.corpus} is not in scripts/tables.py. Add it there."
                raise InputError.at(file, None, message)
            if sweep.experiment.jobs(sweep.corpus).keys() <= sweep.by_system.keys():
                found[table] = sweep
    return {table: found[table] for table in _TABLES if table in found}


def pages(published: Published) -> dict[str, str | Chart]:
    """Return the pages and their plots, by file name."""
    files: dict[str, str | Chart] = {}
    for page, tables in _by_page(published).items():
        files |= _page(page, tables)
    return files


def index(published: Published) -> str:
    """Return a link to each page, and the verdicts on its main claims."""
    parts = []
    for page, tables in _by_page(published).items():
        parts.append(f"### [{PAGES[page][0]}](results/{page}.md)\n")
        main = [(t, f.claim.text) for t, s in tables.items() for f in s.findings if f.claim.main]
        parts += [_verdicts(published, main)] if main else []
    return "\n".join(parts) or _NONE_YET


def headlines(published: Published) -> str:
    claims = []
    for name, text in HEADLINES:
        if all(table in published for table in _TABLES if table[0] == name):
            claims += [(table, text) for table in published if table[0] == name]
    if not claims:
        return _NONE_YET
    text = (
        "A gain is the percentage of errors saved, with its 95% interval. Direction says whether\n"
        "the interval excludes zero, and Size is compatible if it includes the paper's gain.\n\n"
    )
    text += _verdicts(published, claims)
    if ("povey_table3", "libri_medium") in published:
        text += "\n![WER by size](docs/results/povey_table3-libri_medium-gaussians.svg)\n"
    return text


def _verdicts(published: Published, claims: Sequence[tuple[tuple[str, str], str]]) -> str:
    """Return one table of these claims, each judged with all the others of its own table."""
    texts = [text for _, text in claims]
    claims = sorted(claims, key=lambda claim: texts.index(claim[1]))
    found = [{f.claim.text: f for f in published[table].findings}[text] for table, text in claims]
    columns = [
        ("Claim", [text for _, text in claims]),
        ("Corpus", [corpus for (_, corpus), _ in claims]),
        ("Seeds", [Number(str(finding.comparison.seeds)) for finding in found]),
        *verdict_columns(found),
    ]
    header, cells = zip(*(column for column in columns if any(column[1])), strict=True)
    return markdown([Table(header, list(zip(*cells, strict=True)))])


def _by_page(published: Published) -> dict[str, Published]:
    found: dict[str, dict[tuple[str, str], ResultSet]] = {}
    for table, sweep in published.items():
        page = next(page for page, (_, pattern) in PAGES.items() if fnmatchcase(table[0], pattern))
        found.setdefault(page, {})[table] = sweep
    return found


def _page(page: str, tables: Published) -> dict[str, str | Chart]:
    """A sentence that several tables have stands once: on top, or at the first of them."""
    experiments = {name: sweep.experiment for (name, _), sweep in tables.items()}.values()
    paper = next(iter(experiments)).source.rpartition(")")  # It ends with its year.
    counts = Counter(text for e in experiments for text in _SENTENCE_END.split(e.differences))
    shared = [text for text, count in counts.items() if count == len(experiments)]
    files: dict[str, str | Chart] = {}
    said, citation = set(shared), "".join(paper[:2]) * (page != "own")
    opening = [f"These tables follow {citation}."] * bool(citation) + shared
    costs = [Paragraph(_SHARED_STAGES)] * (len(tables) > 1)
    parts = [f"# {PAGES[page][0]}\n", markdown([Paragraph(" ".join(opening)), *costs])]
    for (name, corpus), sweep in tables.items():
        heading, *about = opening_blocks(sweep)
        if citation:
            about[0] = Paragraph(f"In the paper, this is{about[0].text.removeprefix(citation)[1:]}")
        about = [Paragraph(" ".join(block.text for block in about))]
        figures = [*grid_tables(sweep), *claim_tables(sweep)]
        parts.append(markdown([heading, *_unsaid([*about, *figures], said), *answer_blocks(sweep)]))
        for kind in sweep.experiment.plots:
            for number, chart in enumerate(charts(sweep, kind), 1):
                file = f"{name}-{corpus}-{kind}{f'-{number}' * (number > 1)}.svg"
                files[file] = chart
                parts.append(f"![{chart.title}]({file})\n")
        jobs = [job for result in sweep.results for job in result.jobs]
        minutes = sum(job.figures["cpu_seconds"] for job in jobs) / 60
        cost = f"{minutes / 60:.1f} CPU hours" if minutes >= 60 else f"{minutes:.0f} CPU minutes"
        parts.append(
            f"These {len(jobs)} jobs took {cost}. To run the table with one seed:\n"
            f"`asrcov run -m +experiment={name} corpus={corpus}`.\n"
        )
    return files | {f"{page}.md": "\n".join(parts)}


def _unsaid(blocks: Iterable[Block], said: set[str]) -> Iterator[Block]:
    """Leave out the sentences that the page already has, and add the others to those."""
    for block in blocks:
        field = "caption" if isinstance(block, Table) else "text"
        new = [text for text in _SENTENCE_END.split(getattr(block, field)) if text not in said]
        said.update(new)
        yield replace(block, **{field: " ".join(new)})
