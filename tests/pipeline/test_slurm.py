"""A sweep on a real Slurm. Nothing is submitted unless ASRCOV_TEST_SLURM names a partition."""

import os
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from asrcov.gaussians import Diagonal
from tests.pipeline.runs import TINY, products, start

PARTITION = os.environ.get("ASRCOV_TEST_SLURM")
FATES = ("lives", "cancelled", "killed", "step_killed", "survives")


@dataclass(frozen=True)
class Doomed:
    """Diagonal covariances, whose Slurm job meets its fate the first time that it gets here."""

    fate: str
    markers: str
    full_statistics = False

    def estimate(self, stats, previous):
        job = "{SLURM_ARRAY_JOB_ID}_{SLURM_ARRAY_TASK_ID}".format_map(os.environ)
        if self.fate in FATES[1:-1] and not (marker := Path(self.markers, self.fate)).exists():
            marker.touch()
            if self.fate == "killed":
                os.kill(os.getpid(), signal.SIGKILL)
            options = ["--signal=KILL", "--full"] if self.fate == "step_killed" else []
            subprocess.run(["scancel", *options, job], check=True)
            time.sleep(600)
        return Diagonal().estimate(stats, previous)


@pytest.mark.skipif(not PARTITION, reason="Set ASRCOV_TEST_SLURM to a partition to submit jobs.")
def test_a_sweep_outlives_killed_jobs_and_resumes(cache, tmp_path):
    out_dir = tmp_path / "out"
    backend = (f"backend._target_={__name__}.Doomed", f"backend.markers='{tmp_path}'")
    launcher = ("hydra/launcher=submitit_slurm", f"hydra.launcher.partition={PARTITION}")
    settings = ("-m", *TINY, *backend, f"backend.fate={','.join(FATES)}", *launcher)
    folders = [out_dir / f"backend.fate={fate}" for fate in FATES]

    def sweep():
        with start(*settings, "hydra.launcher.timeout_min=10", f"out_dir={out_dir}") as process:
            try:
                table, errors = process.communicate(timeout=1200)
            finally:
                process.kill()
        assert "Traceback" not in errors
        gaps = [line for line in table.splitlines() if line.startswith("|") and "failed" in line]
        return process.returncode, len(gaps), [(f / "result.json").exists() for f in folders]

    assert sweep() == (2, 3, [True, False, False, False, True])
    assert all((folder / "failure.json").exists() for folder in folders[1:-1])
    assert sweep() == (0, 0, [True] * 5)
    assert not list(out_dir.glob("*/failure.json"))
    assert all(products(folder) == products(folders[0]) for folder in folders)
