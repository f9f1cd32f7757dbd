"""Verdicts as tables: an experiment's claims, the main ones of many, and a sweep's comparisons."""

import math
from collections.abc import Sequence

from asrcov.results.document import Block, Cell, Number, Paragraph, Table
from asrcov.results.systems import ResultSet
from asrcov.results.verdicts import Finding, Test, against_the_first, findings
from asrcov.sweep.grid import Claim

_OUR_GAIN = ["Our gain", "95% interval"]


def claim_blocks(sweep: ResultSet) -> list[Block]:
    if not (sweep.experiment and (found := findings(sweep))):
        return []
    numbered = list(enumerate(found, 1))
    header = ["Claim", *_verdict_header(found, sweep.experiment.reference)]
    verdicts = Table(header, [[f"{n}. {f.claim.text}", *_verdict_cells(f)] for n, f in numbered])
    tests: list[list[Cell]] = [
        [str(n), *f.systems[:2], _need(f), Number(str(f.seeds)), *_pair(list(map(_p, f.tests)))]
        for n, f in numbered
        if f.tests
    ]
    note = (
        f"Gains are relative, of A over B, on {sweep.set_name}. The p-values are of paired tests, "
        "with Holm's correction for this table, and a verdict needs p below 0.05. Where a claim "
        "says best, dev chose the system"
        + (", so these tests flatter it." if sweep.set_name == "dev" else ".")
    )
    evidence = Table(["Claim", "A", "B", "Needs", "Seeds", "p", "p of the size"], tests)
    behind: list[Block] = [evidence.without_empty_columns(), Paragraph(note)]
    return [verdicts.without_empty_columns(), *(behind if tests else [])]


def answer_blocks(sweeps: Sequence[ResultSet]) -> list[Block]:
    """Return one table of the main claims, each judged with all the others of its own table."""
    by_text: dict[str, list[tuple[Finding, str]]] = {}
    for sweep in sweeps:
        for finding in (finding for finding in findings(sweep) if finding.claim.main):
            by_text.setdefault(finding.claim.text, []).append((finding, sweep.corpus))
    found = [
        pair
        for pairs in by_text.values()
        for pair in [(f, corpus) for f, corpus in pairs if f.tests] or [(pairs[0][0], "")]
    ]
    rows: list[list[Cell]] = [
        [f.claim.text, corpus, Number(str(f.seeds or "")), *_verdict_cells(f)]
        for f, corpus in found
    ]
    header = ["Claim", "Corpus", "Seeds", *_verdict_header([f for f, _ in found], "Paper")]
    return [Table(header, rows).without_empty_columns()] if rows else []


def comparison_blocks(sweep: ResultSet) -> list[Block]:
    if not (found := against_the_first(sweep)):
        return []
    rows: list[list[Cell]] = [[*f.systems, *_gain(f), _p(f.tests[0])] for f in found]
    note = (
        f"Gains are relative, of A over B, on {sweep.set_name}. The p-values are of paired tests "
        "over the seeds that both have, with Holm's correction for this table."
    )
    return [Table(["A", "B", "Gain", "95% interval", "p"], rows), Paragraph(note)]


def _verdict_header(found: Sequence[Finding], reference: str) -> list[str]:
    sized = any(f.claim.kind == "better" and _margin(f.claim) for f in found)
    stated = "Verdict" if sized else "Direction"
    return [stated, f"{reference}'s size", f"{reference}'s gain", *_OUR_GAIN]


def _verdict_cells(finding: Finding) -> list[Cell]:
    verdicts: list[Cell] = [test.verdict for test in finding.tests]
    theirs = "" if finding.paper_gain is None else Number(_percent(finding.paper_gain))
    return [*_pair(verdicts or [f"untested: {finding.untested}"]), theirs, *_gain(finding)]


def _pair(cells: list[Cell]) -> list[Cell]:
    return [*cells, ""][:2]


def _gain(finding: Finding) -> list[Cell]:
    if not finding.gain:
        return ["", ""]
    gain, low, high = map(_percent, finding.gain)
    return [Number(gain), Number(f"{low} to {high}") if math.isfinite(finding.gain[1]) else ""]


def _percent(share: float) -> str:
    return f"{share:z.1%}"


def _p(test: Test) -> Cell:
    return Number(f"{test.p_value:.3f}" if test.p_value >= 0.001 else "<0.001")


def _need(finding: Finding) -> str:
    claim = finding.claim
    if claim.baseline:
        return f"within half of B's gain over {finding.systems[2]}"
    if claim.kind == "equal":
        return f"within {_margin(claim)}"
    return f"a gain over {_margin(claim)}" if _margin(claim) else "a gain"


def _margin(claim: Claim) -> str:
    if claim.relative_margin:
        return f"{100 * claim.relative_margin:g}%"
    return f"{claim.margin:g} points" if claim.margin else ""
