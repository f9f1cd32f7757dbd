"""Hypotheses from Kaldi's lattices, with the weights and the decision rule picked on dev."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

from asrcov.scoring import count_errors
from scripts.bench_kaldi.kaldi_folder import KaldiFolder, key_of
from scripts.bench_kaldi.results import Hypotheses

# About as many points as Kaldi's scripts try, but wider, since their best is often at the edge.
_LM_WEIGHTS = (7, 9, 11, 13, 15, 17, 19, 22, 26)
_PENALTIES = (-0.5, 0.0, 0.5, 1.0)

_count_errors = cache(count_errors)


@dataclass(frozen=True)
class Rule:
    lm_weight: int
    insertion_penalty: float
    minimum_risk: bool = False

    def __str__(self) -> str:
        return f"{self.lm_weight}_{self.insertion_penalty}{'_mbr' * self.minimum_risk}"

    def command(self, lattices: str) -> str:
        decide = "lattice-best-path"
        if self.minimum_risk:
            decide = "lattice-prune --beam=6 ark:- ark:- | lattice-mbr-decode"
        return (
            f"gunzip -c {lattices}/lat.*.gz | "
            f"lattice-scale --inv-acoustic-scale={self.lm_weight} ark:- ark:- | "
            f"lattice-add-penalty --word-ins-penalty={self.insertion_penalty} ark:- ark:- | "
            f"{decide} ark:- ark,t:{lattices}/{self}.words"
        )


def tune(folder: KaldiFolder, step: str, lattices: str) -> tuple[int, Rule, Hypotheses]:
    """Return the fewest errors on dev's lattices, with the rule that makes them and its words.

    Minimum risk is slower, so it is tried only around the best path's LM weight.
    """
    rules = [Rule(*pair) for pair in product(_LM_WEIGHTS, _PENALTIES)]
    found = transcribe(folder, f"{step}_best_path", lattices, "dev", rules)

    def errors(rule: Rule) -> int:
        dev = folder.task.corpus.dev
        return sum(_count_errors(u.words, found[rule].get(u.id, ())).errors for u in dev)

    def rank(rule: Rule) -> tuple[int, bool, float]:
        """Among equals, take the cheaper rule, and then the weights nearest the usual ones."""
        distance = abs(math.log(rule.lm_weight / 15)) + abs(rule.insertion_penalty) / 4
        return errors(rule), rule.minimum_risk, distance

    best = min(found, key=rank)
    near = sorted(_LM_WEIGHTS, key=lambda weight: abs(weight - best.lm_weight))[:4]
    rules = [replace(best, lm_weight=weight, minimum_risk=True) for weight in near]
    found |= transcribe(folder, f"{step}_minimum_risk", lattices, "dev", rules)
    best = min(found, key=rank)
    return errors(best), best, found[best]


def transcribe(
    folder: KaldiFolder, step: str, lattices: str, name: str, rules: Sequence[Rule]
) -> dict[Rule, Hypotheses]:
    """Return a set's hypotheses under each rule, by our ids."""
    folder.step(step, *(rule.command(lattices) for rule in rules))
    words = {number: word for word, number in _fields(folder, "exp/graph/words.txt")}
    ids = {key_of(utterance): utterance.id for utterance in folder.task.sets[name]}
    return {
        rule: {
            ids[key]: tuple(words[number] for number in numbers)
            for key, *numbers in _fields(folder, f"{lattices}/{rule}.words")
        }
        for rule in rules
    }


def _fields(folder: KaldiFolder, name: str) -> list[list[str]]:
    return [line.split() for line in (folder.path / name).read_text().splitlines()]
