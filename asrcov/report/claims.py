"""An experiment's claims, each with its paired test and its verdict."""

from collections.abc import Sequence

from asrcov.experiment.estimates import judge
from asrcov.experiment.grid import Claim, matches
from asrcov.experiment.sweep import Sweep
from asrcov.report.document import Block, Cell, Number, Paragraph, Table


def claim_blocks(sweep: Sweep, claims: Sequence[Claim]) -> list[Block]:
    if not claims:
        return []
    outcomes = [_outcome(sweep, claim) for claim in claims]
    header = ["Claim", "Verdict"]
    tests = ["Claim", "A", "B", "Needs", "A − B", "95% interval", "Relative", "p"]
    verdicts: list[list[Cell]] = []
    figures: list[list[Cell]] = []
    for number, (claim, (verdict, cells)) in enumerate(zip(claims, outcomes, strict=True), 1):
        verdicts.append([f"{number}. {claim.text}", verdict])
        figures += [[str(number), *cells]] * bool(cells)
    note = (
        f"Paired tests on {sweep.set_name}, in points of {sweep.metric}. A claim is confirmed if "
        "the whole interval meets its need, and contradicted if none of it does. Where a claim "
        "says best, dev chose the system"
        + (", so these tests flatter it." if sweep.set_name == "dev" else ".")
    )
    evidence: list[Block] = [Table(tests, figures), Paragraph(note)] if figures else []
    return [Table(header, verdicts), *evidence]


def _outcome(sweep: Sweep, claim: Claim) -> tuple[str, list[Cell]]:
    """Return the verdict and the figures behind it."""
    name_a, name_b = _best_on_dev(sweep, claim.a), _best_on_dev(sweep, claim.b)
    a, b = (sweep.estimate(name, sweep.set_name) if name else None for name in (name_a, name_b))
    if not (a and b):
        return "untested: a result is missing", []
    if not a.pairs_with(b):
        return "untested: the sets differ", []
    test, verdict = judge(claim, a, b)
    return verdict, [
        name_a,
        name_b,
        _need(claim),
        Number(f"{test.difference:+.2f}"),
        Number(f"{test.low:+.2f} to {test.high:+.2f}"),
        Number(f"{test.difference / b.wer:+.1%}") if b.wer else "",
        Number(f"{test.p_value:.3f}" if test.p_value >= 0.001 else "<0.001"),
    ]


def _best_on_dev(sweep: Sweep, patterns: tuple[str, ...]) -> str:
    """Return the match with the lowest dev WER, or "" unless all the matches can be compared."""
    names = [name for name in sweep.cells if matches(name, patterns)]
    if len(names) < 2:
        return "".join(names)
    rates = {name: estimate.wer for name in names if (estimate := sweep.estimate(name, "dev"))}
    return min(names, key=rates.__getitem__) if len(rates) == len(names) else ""


def _need(claim: Claim) -> str:
    size = f"{100 * claim.relative_margin:g}%" if claim.relative_margin else f"{claim.margin:g}"
    if claim.kind == "equal":
        return f"within {size}"
    return "below 0" if size == "0" else f"below -{size}"
