"""One job's objects, from the words of a command line."""

from asrcov.sweep.jobs import Sweep


def configure(overrides):
    (job,) = Sweep("config", overrides).jobs()
    return job.request.configuration()
