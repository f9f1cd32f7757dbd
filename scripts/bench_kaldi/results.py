"""What each toolkit measured, kept as JSON and printed as rows of a table."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from asrcov.scoring import PairedTest, paired_test, score_transcripts
from scripts.bench_kaldi.processes import Failed
from scripts.bench_kaldi.task import Task, write_lines

Hypotheses = Mapping[str, Sequence[str]]

OURS, RETRAINED = "asrcov", "asrcov, retrained with dev"
KALDI, KALDI_WITHOUT_VTLN = "Kaldi", "Kaldi without VTLN"

_COLUMNS = (
    *("Corpus", "System", "Toolkit", "Seconds", "Peak GB", "Dev WER", "Test WER"),
    *("Times as fast", "Test WER minus Kaldi's (95%)", "p"),
)
HEADER = f"| {' | '.join(_COLUMNS)} |\n{'| --- ' * len(_COLUMNS)}|"


@dataclass(frozen=True, kw_only=True)
class Result:
    seconds: float
    """For SAT, from audio to hypotheses. For a criterion, its lattices and its iterations."""
    vtln_seconds: float = 0.0
    """The part of Kaldi's seconds that went into finding warps."""
    peak_bytes: int
    """Decoding included."""
    steps: Mapping[str, Any]
    tuned: Mapping[str, Any]
    """What was picked on dev."""
    hypotheses: Mapping[str, Hypotheses]
    """Of dev and of test."""


class Results:
    """A task's results by system and toolkit, including those of earlier runs in its folder."""

    def __init__(self, task: Task, peer: str) -> None:
        self._task, self._peer = task, peer
        self.path = task.folder / "results.json"
        self._systems = json.loads(self.path.read_text()) if self.path.exists() else {}

    def add(self, system: str, toolkit: str, result: Result) -> None:
        scores = {name: self._score(name, found) for name, found in result.hypotheses.items()}
        self._systems.setdefault(system, {})[toolkit] = {"scores": scores, **asdict(result)}
        self._save()

    def discard(self, system: str, toolkit: str) -> None:
        """Forget a result, so that a run that fails leaves no older figure in its place."""
        self._systems.get(system, {}).pop(toolkit, None)
        self._save()

    def rows(self, system: str) -> Iterator[str]:
        entries = self._systems.get(system, {})
        for toolkit in (name for name in (self._peer, OURS, RETRAINED) if name in entries):
            comparison = entries[toolkit].get("beside", {}).get(self._peer)
            yield _row(self._task.folder.name, system, toolkit, entries[toolkit], comparison)

    def _score(self, name: str, hypotheses: Hypotheses) -> dict[str, Any]:
        utterances = self._task.sets[name]
        if strangers := set(hypotheses) - {u.id for u in utterances}:
            raise Failed(f"{min(strangers)} was decoded, but is not in the {name} set.")
        scores = score_transcripts({u.id: u.words for u in utterances}, hypotheses)
        speakers = scores.by_speaker({u.id: u.group or u.speaker for u in utterances})
        return {
            "wer": 100 * scores.total.errors / scores.total.words,
            "missing": scores.missing,
            "speakers": list(speakers),
            "words": [counts.words for counts in speakers.values()],
            "errors": [counts.errors for counts in speakers.values()],
        }

    def _save(self) -> None:
        for entries in self._systems.values():
            peers = [name for name in (KALDI, KALDI_WITHOUT_VTLN) if name in entries]
            for entry in (entries[name] for name in (OURS, RETRAINED) if name in entries):
                entry["beside"] = {name: _compare(entry, entries[name]) for name in peers}
        write_lines(self.path, [json.dumps(self._systems)])


def pooled_rows(folds: Sequence[Results]) -> Iterator[str]:
    """Yield the rows of each system that both toolkits finished in every fold, pooled."""
    peer, name = folds[0]._peer, f"{folds[0]._task.corpus.name}, {len(folds)} folds"
    for system in folds[0]._systems:
        entries = [fold._systems.get(system, {}) for fold in folds]
        if all(peer in entry and OURS in entry for entry in entries):
            kaldi, ours = (_pooled([entry[side] for entry in entries]) for side in (peer, OURS))
            yield _row(name, system, peer, kaldi, None)
            yield _row(name, system, OURS, ours, _compare(ours, kaldi))


def _pooled(entries: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    scores = {}
    for name in ("dev", "test"):
        words, errors = (
            [count for entry in entries for count in entry["scores"][name][key]]
            for key in ("words", "errors")
        )
        scores[name] = {"words": words, "errors": errors, "wer": 100 * sum(errors) / sum(words)}
    times = {key: sum(entry[key] for entry in entries) for key in ("seconds", "vtln_seconds")}
    return times | {"scores": scores, "peak_bytes": max(entry["peak_bytes"] for entry in entries)}


def _row(
    corpus: str,
    system: str,
    toolkit: str,
    entry: Mapping[str, Any],
    comparison: Mapping[str, Any] | None,
) -> str:
    seconds = f"{entry['seconds']:.1f}"
    if entry["vtln_seconds"]:
        seconds += f" ({entry['vtln_seconds']:.1f} for VTLN)"
    cells = (
        *(corpus, system, toolkit, seconds, f"{entry['peak_bytes'] / 1e9:.2f}"),
        *(f"{entry['scores'][name]['wer']:.2f}" for name in ("dev", "test")),
        *_comparison_cells(comparison),
    )
    return f"| {' | '.join(cells)} |"


def _compare(ours: Mapping[str, Any], kaldi: Mapping[str, Any]) -> dict[str, Any]:
    own, other = ours["scores"]["test"], kaldi["scores"]["test"]
    return {
        "speed": kaldi["seconds"] / ours["seconds"],
        "speed_less_vtln": (kaldi["seconds"] - kaldi["vtln_seconds"]) / ours["seconds"],
        "paired_test": asdict(paired_test(own["errors"], other["errors"], own["words"])),
    }


def _comparison_cells(comparison: Mapping[str, Any] | None) -> tuple[str, str, str]:
    if comparison is None:
        return "", "", ""
    speed, test = f"{comparison['speed']:.1f}", PairedTest(**comparison["paired_test"])
    if comparison["speed_less_vtln"] != comparison["speed"]:
        speed += f" ({comparison['speed_less_vtln']:.1f} less Kaldi's VTLN)"
    difference = f"{test.difference:+.2f} ({test.low:+.2f} to {test.high:+.2f})"
    return speed, difference, f"{test.p_value:.2g}"
