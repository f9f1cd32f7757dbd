"""The verdicts on a table's claims. docs/experiments.md gives the rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrcov.results.estimates import Estimate, paired
from asrcov.results.systems import ResultSet
from asrcov.sweep.grid import Claim, matches

_LEVEL = 0.05


@dataclass(frozen=True)
class Test:
    leaning: str
    """Whether the figures would have the claim "confirmed" or "contradicted"."""
    p_value: float

    @property
    def verdict(self) -> str:
        return self.leaning if self.p_value < _LEVEL else "inconclusive"


@dataclass(frozen=True)
class Finding:
    claim: Claim
    untested: str = ""
    """Why there is no verdict, if there is none."""
    systems: tuple[str, ...] = ()
    """A, B and any baseline, as dev chose them."""
    seeds: int = 0
    gain: tuple[float, float, float] | None = None
    """1 − A/B, and the ends of its interval."""
    paper_gain: float | None = None
    tests: tuple[Test, ...] = ()
    """Of the claim as it is stated and, if the paper has a gain, of that size."""


def findings(sweep: ResultSet) -> list[Finding]:
    """Judge each claim of an experiment, with Holm's correction over all the verdicts."""
    claims = sweep.experiment.claims if sweep.experiment else ()
    return _corrected([_finding(sweep, claim) for claim in claims])


def against_the_first(sweep: ResultSet) -> list[Finding]:
    """Compare each system with the first one that was scored on the same words."""
    found: list[Finding] = []
    firsts: dict[str, Estimate] = {}
    for result in sweep.results:
        if not (estimate := Estimate.of({result: 1.0}, sweep.set_name)):
            continue
        for name, first in firsts.items():
            if pair := paired([estimate, first]):
                finding = Finding(Claim("", "better", (), ()), systems=(sweep.label(result), name))
                found.append(_tested(finding, pair))
                break
        else:
            firsts[sweep.label(result)] = estimate
    return _corrected(found)


def _finding(sweep: ResultSet, claim: Claim) -> Finding:
    patterns = [side for side in (claim.a, claim.b, claim.baseline) if side]
    sides = [[name for name in sweep.cells if matches(name, side)] for side in patterns]
    a, b = (_papers_best(sweep, names) for names in sides[:2])
    paper_gain = 1 - a / b if a is not None and b else None
    cells = {name for names in sides for name in names}
    if missing := sum(not sweep.has_run(name) for name in cells):
        return Finding(claim, f"{missing} of {len(cells)} cells not run", paper_gain=paper_gain)
    systems = tuple(_best_on_dev(sweep, names) for names in sides)
    estimates = [e for name in systems if name and (e := sweep.estimate(name, sweep.set_name))]
    if len(estimates) < len(sides):
        return Finding(claim, "a result is missing", paper_gain=paper_gain)
    if not (pairs := paired(estimates)):
        differing = "seeds" if len({(e.groups, e.words) for e in estimates}) == 1 else "sets"
        return Finding(claim, f"the {differing} differ", paper_gain=paper_gain)
    return _tested(Finding(claim, systems=systems, paper_gain=paper_gain), pairs)


def _tested(finding: Finding, estimates: Sequence[Estimate]) -> Finding:
    from asrcov.scoring.significance import bound_test, margin_bounds, relative_gain

    claim, words, weights = finding.claim, estimates[0].words, estimates[0].weights
    a, b, *baseline = (np.array(estimate.errors, float) for estimate in estimates)
    if baseline:
        half_effect = (baseline[0] - b) / 2
        needs = [[b - half_effect, b + half_effect]]
    else:
        needs = [margin_bounds(b, words, claim.kind, claim.margin, claim.relative_margin)]
    if claim.kind == "better" and (size := finding.paper_gain or 0) > 0:
        needs.append([(1 - size) * b])
    tests = tuple(Test(*bound_test(a, bounds, words, weights)) for bounds in needs)
    return replace(finding, seeds=len(a), gain=relative_gain(a, b, words, weights), tests=tests)


def _corrected(found: list[Finding]) -> list[Finding]:
    if not (p_values := [test.p_value for finding in found for test in finding.tests]):
        return found
    from asrcov.scoring.significance import holm

    adjusted = iter(holm(p_values))
    return [
        replace(f, tests=tuple(Test(test.leaning, next(adjusted)) for test in f.tests))
        for f in found
    ]


def _best_on_dev(sweep: ResultSet, names: list[str]) -> str:
    """Return the cell with the lowest dev WER, or "" unless all can be compared."""
    if len(names) < 2:
        return "".join(names)
    rates = {name: estimate.wer for name in names if (estimate := sweep.estimate(name, "dev"))}
    return min(names, key=rates.__getitem__) if len(rates) == len(names) else ""


def _papers_best(sweep: ResultSet, names: list[str]) -> float | None:
    """Return the paper's lowest WER among these cells, if it has a figure for each."""
    printed = [sweep.printed(name) for name in names]
    if printed and all(figure.replace(".", "", 1).isdecimal() for figure in printed):
        return min(map(float, printed))
    return None
