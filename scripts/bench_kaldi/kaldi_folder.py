"""A folder laid out as Kaldi's scripts expect, in which each step is run and timed once."""

import json
import logging
import os
import shutil
import sys
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import soundfile

from asrcov import InputError, Utterance
from scripts.bench_kaldi.processes import Cost, measure
from scripts.bench_kaldi.task import Task, write_lines

log = logging.getLogger(__name__)

_PROGRAMS = (
    "compute-mfcc-feats",
    "gmm-est",
    "lattice-mbr-decode",
    "arpa2fst",
    "fstcompile",
    "perl",
)
_DIAGNOSTICS = ("analyze_alignments.sh", "analyze_lats.sh")


@dataclass(frozen=True)
class Installation:
    scripts: Path
    """The folder that holds steps/ and utils/."""
    search_path: str

    @classmethod
    def find(cls, checkout: Path | None, programs: Path | None) -> "Installation":
        if checkout is None:
            raise InputError("Name a Kaldi checkout: KALDI=/path/to/kaldi for make, or --kaldi.")
        scripts = checkout.expanduser().absolute() / "egs/wsj/s5"
        if not all((scripts / name).is_file() for name in ("steps/train_sat.sh", "utils/run.pl")):
            raise InputError.at(scripts, None, "Kaldi's scripts are not here. Name a checkout.")
        first = [programs.expanduser().absolute()] if programs else []
        folders = [*first, Path(sys.executable).parent, os.environ.get("PATH", os.defpath)]
        search_path = os.pathsep.join(map(str, folders))
        if absent := [name for name in _PROGRAMS if not shutil.which(name, path=search_path)]:
            raise InputError(
                f"{absent[0]} is not on PATH. Install conda-forge's kaldi, and name its bin "
                "folder: KALDI_BIN=/path/to/bin for make, or --kaldi-bin."
            )
        return cls(scripts, search_path)


class KaldiFolder:
    def __init__(self, installation: Installation, task: Task) -> None:
        self.task, self.path = task, task.folder / "kaldi"
        self._record = self.path / "steps.json"
        self._variables = {
            "PATH": f"{self.path / 'utils'}{os.pathsep}{installation.search_path}",
            "LC_ALL": "C",
        }
        recorded = json.loads(self._record.read_text()) if self._record.exists() else {}
        self.costs = {name: Cost(**cost) for name, cost in recorded.items()}
        self._link(installation.scripts)

    def step(self, name: str, *commands: str) -> None:
        """Run shell commands side by side, unless an earlier run finished this step."""
        if name in self.costs:
            return
        output = self.path / "log" / f"{name}.log"
        self.costs[name] = measure(commands, self.path, output, self._variables)
        recorded = {name: asdict(cost) for name, cost in self.costs.items()}
        write_lines(self._record, [json.dumps(recorded, indent=1)])
        log.info("%s, Kaldi's %s: %.1f s", self.task.folder.name, name, self.costs[name].seconds)

    def write_data(self, name: str, utterances: Iterable[Utterance]) -> None:
        """Write data/NAME, unless it is there. The audio is decoded for Kaldi, off the clock."""
        folder = self.path / "data" / name
        if (folder / "spk2utt").exists():
            return
        by_key = dict(sorted((key_of(utterance), utterance) for utterance in utterances))
        speakers: dict[str, list[str]] = {}
        for key, utterance in by_key.items():
            speakers.setdefault(utterance.speaker, []).append(key)
        write_lines(folder / "wav.scp", (f"{key} {self._wav(u)}" for key, u in by_key.items()))
        write_lines(folder / "text", (" ".join((key, *u.words)) for key, u in by_key.items()))
        write_lines(folder / "utt2spk", (f"{key} {u.speaker}" for key, u in by_key.items()))
        write_lines(folder / "spk2utt", (" ".join((s, *keys)) for s, keys in speakers.items()))

    def _wav(self, utterance: Utterance) -> Path:
        path = self.task.folder / "wav" / f"{utterance.id}.wav"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            samples, rate = soundfile.read(utterance.audio.path, dtype=np.int16)
            partial = path.with_suffix(".part")
            soundfile.write(partial, samples, rate, "PCM_16", format="WAV")
            partial.replace(path)
        return path

    def _link(self, scripts: Path) -> None:
        """Link to the scripts, but for the diagnostics, which cost time and change no result."""
        shutil.rmtree(self.path / "steps", ignore_errors=True)
        for name in _DIAGNOSTICS:
            write_lines(script := self.path / "steps/diagnostic" / name, ["#!/bin/sh"])
            script.chmod(0o755)
        for source in (*(scripts / "steps").iterdir(), scripts / "utils"):
            if source.name != "diagnostic":
                link = self.path / source.relative_to(scripts)
                link.unlink(missing_ok=True)
                link.symlink_to(source)
        write_lines(self.path / "path.sh", [])
        write_lines(self.path / "conf/mfcc.conf", ["--use-energy=false"])


def key_of(utterance: Utterance) -> str:
    """Return Kaldi's id, which must sort as the speakers do."""
    return f"{utterance.speaker}-{utterance.id}"
