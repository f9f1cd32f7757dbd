"""Our side: the installed `asrcov run`, each time in a new process."""

import json
import shlex
import shutil
import sys
from dataclasses import asdict, replace

from asrcov.scoring import read_transcripts
from asrcov.sweep.grid_file import load_experiment
from scripts.bench_kaldi.processes import CORES, Failed, measure
from scripts.bench_kaldi.results import Result
from scripts.bench_kaldi.task import Task, write_lines

_TIMED_STAGES = ("lattices", "criterion")


class Ours:
    def __init__(self, task: Task) -> None:
        self._task, self._folder = task, task.folder / "asrcov"

    def sat(self, retrain: bool = False) -> Result:
        """Train and decode with an empty cache."""
        return self._afresh("retrained" if retrain else "sat", f"retrain={str(retrain).lower()}")

    def best(self) -> Result:
        """Do the same for the system of the experiment `best`."""
        overrides = load_experiment("best").jobs(self._task.corpus.name)["best"]
        return self._afresh("best", "retrain=false", *overrides)

    def discriminative(self, criterion: str, iterations: int) -> Result:
        """Go on from the cache that `sat` left. A cached stage reports the seconds that it took."""
        overrides = (f"criterion={criterion}", f"criterion.iterations={iterations}")
        result = self._run(criterion, "sat", "retrain=false", *overrides)
        stages = result.steps["stages"]
        if absent := [name for name in _TIMED_STAGES if name not in stages]:
            raise Failed(f"{self._folder / criterion}/result.json has no seconds for {absent[0]}.")
        return replace(result, seconds=sum(stages[name] for name in _TIMED_STAGES))

    def _afresh(self, name: str, *overrides: str) -> Result:
        shutil.rmtree(self._folder / f"cache-{name}", ignore_errors=True)
        return self._run(name, name, *overrides)

    def _run(self, name: str, cache: str, *overrides: str) -> Result:
        task, out = self._task, self._folder / name
        shutil.rmtree(out, ignore_errors=True)
        command = [
            *(sys.executable, "-m", "asrcov", "run", *self._corpus()),
            *(f"corpus.lexicon={task.lexicon}", f"corpus.lm={task.lm}", "recipe=sat"),
            *(*overrides, f"workers={CORES}", f"out_dir={out}"),
        ]
        variables = {"ASRCOV_CACHE": str(self._folder / f"cache-{cache}")}
        cost = measure([shlex.join(command)], self._folder, out.with_suffix(".log"), variables)
        summary = json.loads((out / "result.json").read_text())
        return Result(
            seconds=cost.seconds,
            peak_bytes=cost.peak_bytes,
            steps={"command": asdict(cost), "stages": summary["seconds"]},
            tuned={key: summary[key] for key in ("lm_weight", "insertion_penalty")},
            hypotheses={key: read_transcripts(out / f"{key}.hyp.txt") for key in ("dev", "test")},
        )

    def _corpus(self) -> list[str]:
        """Return the overrides that name the corpus. A subset is listed in manifests."""
        if not self._task.quick:
            return [f"corpus={self._task.corpus.name}"]
        manifests = {name: self._folder / f"{name}.jsonl" for name in self._task.sets}
        for name, utterances in self._task.sets.items():
            rows = (
                {
                    "id": u.id,
                    "speaker": u.speaker,
                    "audio": str(u.audio.path),
                    "text": " ".join(u.words),
                }
                for u in utterances
            )
            write_lines(manifests[name], map(json.dumps, rows))
        return ["corpus=custom", *(f"corpus.{name}={path}" for name, path in manifests.items())]
