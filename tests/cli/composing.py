"""One job's objects, from the words of a command line."""

from asrcov.cli.configuration import composing, searching
from asrcov.cli.sweeps import Sweep


def configure(overrides):
    with searching([]), composing():
        (job,) = Sweep("config", overrides, multirun=False).jobs()
    return job.request.configuration()
