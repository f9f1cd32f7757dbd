"""What Hydra's submitit launchers need to outlast a job that is cancelled or killed."""

import getpass
import logging
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from unittest.mock import patch

from hydra.core.utils import JobReturn, JobStatus
from submitit.core.core import Job
from submitit.core.utils import FailedJobError, UncompletedJobError
from submitit.slurm.slurm import SlurmInfoWatcher, SlurmJob

log = logging.getLogger(__name__)


@contextmanager
def outlasting_lost_jobs() -> Iterator[None]:
    """Count a job that left no result as failed. The launcher would stop waiting for the others."""
    collect = Job.results

    def results(job: Job[Any]) -> list[Any]:
        try:
            return collect(job)
        except (UncompletedJobError, FailedJobError) as error:
            log.warning("Job %s ended with no result. Its log is %s", job.job_id, job.paths.stderr)
            return [JobReturn(status=JobStatus.FAILED, _return_value=error)]

    with patch.object(Job, "results", results), patch.object(SlurmJob, "watcher", _Watcher()):
        yield


class _Watcher(SlurmInfoWatcher):
    """Asks squeue where Slurm keeps no accounts, or a dead job would be waited on for ever."""

    @cached_property
    def _has_accounts(self) -> bool:
        command = ["sacct", "--noheader", "--starttime=now"]
        try:
            return subprocess.run(command, capture_output=True).returncode == 0
        except OSError:
            return False

    def _make_command(self) -> list[str] | None:
        if not (command := super()._make_command()) or self._has_accounts:
            return command
        mine = f"--user={getpass.getuser()}"
        return ["squeue", mine, "--all", "--array", "--states=all", "--noheader", "--format=%i %T"]

    def read_info(self, string: bytes | str) -> dict[str, dict[str, str]]:
        if self._has_accounts:
            return super().read_info(string)
        lines = (string if isinstance(string, str) else string.decode()).splitlines()
        states = dict(line.split() for line in lines)
        # Slurm forgets a job some minutes after its end.
        return {job: {"State": states.get(job, "ENDED")} for job in self._registered}

    def is_done(self, job_id: str, mode: str = "standard") -> bool:
        """submitit would take a job that is suspended, or whose node is booting, for finished."""
        waiting = {"CONFIGURING", "SUSPENDED", "STOPPED", "RESIZING", "REQUEUE_HOLD"}
        return super().is_done(job_id, mode) and self.get_state(job_id, "cache") not in waiting
