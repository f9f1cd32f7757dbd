"""Dask's programs on loopback, as processes that a test can kill or freeze."""

import subprocess
import sys

_LOOPBACK = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")


def start_scheduler():
    """Return the process and its address."""
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--port=0", *_LOOPBACK]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8")
    return process, next(line for line in process.stderr if "Scheduler at" in line).split()[-1]


def start_worker(address, folder, **options):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *_LOOPBACK]
    command += ["--no-nanny", "--nthreads=1", f"--local-directory={folder}"]
    return subprocess.Popen(command, **options)
