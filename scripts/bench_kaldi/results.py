"""What each toolkit measured of one task, kept as JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from asrcov.scoring import score_transcripts
from scripts.bench_kaldi.processes import Failed
from scripts.bench_kaldi.task import Task, write_lines
from scripts.publish_kaldi import OURS

Hypotheses = Mapping[str, Sequence[str]]

RETRAINED = f"{OURS}, retrained with dev"


@dataclass(frozen=True, kw_only=True)
class Result:
    seconds: float
    """From audio to hypotheses. For a criterion, only its lattices and its iterations."""
    peak_bytes: int
    """Decoding included."""
    steps: Mapping[str, Any]
    tuned: Mapping[str, Any]
    """What was picked on dev."""
    hypotheses: Mapping[str, Hypotheses]
    """Of dev and of test."""


class Results:
    """A task's results by system and toolkit, including those of earlier runs in its folder."""

    def __init__(self, task: Task) -> None:
        self._task, self.path = task, task.folder / "results.json"
        self._systems = json.loads(self.path.read_text()) if self.path.exists() else {}

    def add(self, system: str, toolkit: str, result: Result) -> None:
        scores = {name: score(self._task, name, found) for name, found in result.hypotheses.items()}
        self._systems.setdefault(system, {})[toolkit] = {"scores": scores, **asdict(result)}
        write_lines(self.path, [json.dumps(self._systems)])

    def discard(self, system: str, toolkit: str) -> None:
        """Forget a result, so that a run that fails leaves no older figure in its place."""
        self._systems.get(system, {}).pop(toolkit, None)
        write_lines(self.path, [json.dumps(self._systems)])


def score(task: Task, name: str, hypotheses: Hypotheses) -> dict[str, list[int]]:
    """Return each speaker's words and errors in one set."""
    utterances = task.sets[name]
    if strangers := set(hypotheses) - {u.id for u in utterances}:
        raise Failed(f"{min(strangers)} was decoded, but is not in the {name} set.")
    scores = score_transcripts({u.id: u.words for u in utterances}, hypotheses)
    speakers = scores.by_speaker({u.id: u.group or u.speaker for u in utterances}).values()
    return {key: [getattr(counts, key) for counts in speakers] for key in ("words", "errors")}
