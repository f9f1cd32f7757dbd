"""A child process for a sweep's jobs, so that one that is killed takes no other with it."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from asrcov.base import InputError, NotFoundError
from asrcov.base.errors import explained
from asrcov.pipeline.job import Request, Runner

Step = Callable[[Runner, Request], Any]


class JobError(Exception):
    """A job's end by a fault of the program, or by a signal."""


class Worker:
    """The child lasts from job to job, with its corpora and kernels. A dead one is replaced."""

    def __init__(self, *, apart: bool = True) -> None:
        """A job that has no others to protect needs no child."""
        self._child: tuple[Any, Connection] | None = None
        self._runner = None if apart else Runner()

    def call(self, step: Step, request: Request) -> Any:
        """Run a method of the child's `Runner`, as if here: in this folder, and with this log."""
        if self._runner:
            return step(self._runner, request)
        process, pipe = self._child = self._child or _started()
        try:
            pipe.send((step, request, _Surroundings.here()))
            while isinstance(answer := _received(process, pipe), logging.LogRecord):
                logging.getLogger(answer.name).handle(answer)
        except (EOFError, OSError):
            process.join()
            self._child = None
            raise JobError(_cause_of_death(process.exitcode)) from None
        except BaseException:
            process.kill()
            raise
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        if self._runner:
            self._runner.close()
        if self._child:
            (process, pipe), self._child = self._child, None
            with suppress(OSError):
                pipe.send(None)
            while process.is_alive():  # Its executors may log as they stop.
                with suppress(EOFError, OSError):
                    _received(process, pipe)
                    continue
                process.join()
            pipe.close()


@dataclass(frozen=True)
class _Surroundings:
    """What Hydra sets up for each job, and the child must take over."""

    folder: Path
    environment: dict[str, str]
    log_levels: dict[str, int]
    hydra: Any
    """As plain data, since the plug-ins' schemas cannot be pickled."""

    @classmethod
    def here(cls) -> "_Surroundings":
        loggers = [logging.root, *logging.root.manager.loggerDict.values()]
        levels = {log.name: log.level for log in loggers if isinstance(log, logging.Logger)}
        hydra = HydraConfig.instance().cfg
        return cls(Path.cwd(), dict(os.environ), levels, hydra and OmegaConf.to_container(hydra))

    def enter(self) -> None:
        os.chdir(self.folder)
        os.environ.update(self.environment)
        for name, level in self.log_levels.items():
            logging.getLogger(name).setLevel(level)
        HydraConfig.instance().cfg = self.hydra and OmegaConf.create(self.hydra)


def _started() -> tuple[Any, Connection]:
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,))
    process.start()
    theirs.close()
    return process, ours


def _received(process: Any, pipe: Connection) -> Any:
    while not pipe.poll(1):  # The child's own children may hold its end open after it has died.
        if not process.is_alive() and not pipe.poll():
            raise EOFError
    return pipe.recv()


def _cause_of_death(code: int) -> str:
    if code == -9:
        return "The job was killed, perhaps for its memory. Give it more, or lower workers."
    return f"The job's process ended with {f'signal {-code}' if code < 0 else f'status {code}'}."


class _Forwarder(QueueHandler):
    def enqueue(self, record: Any) -> None:
        pipe: Any = self.queue
        pipe.send(record)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C, and ends the child.
    if sys.platform != "win32":
        signal.signal(signal.SIGUSR2, signal.SIG_IGN)  # So with submitit's warning of a time limit.
    for number in signal.valid_signals():  # It also answers Slurm's warning of the time limit.
        if callable(signal.getsignal(number)):
            signal.signal(number, lambda *_: None)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logging.root.handlers = [forwarder := _Forwarder(pipe)]
    log = logging.getLogger("asrcov")
    log.handlers, log.propagate = [], True
    with Runner() as runner:
        while message := pipe.recv():
            step, request, surroundings = message
            surroundings.enter()
            try:
                answer = step(runner, request)
            except Exception as error:
                if isinstance(own := explained(error), InputError):
                    answer = (NotFoundError if type(own) is NotFoundError else InputError)(str(own))
                else:
                    log.error("%s", traceback.format_exc().rstrip())
                    answer = JobError(f"{type(error).__name__}: {error}")
            forwarder.acquire()  # Another thread may be logging.
            pipe.send(answer)
            forwarder.release()


def _end_with_parent() -> None:
    """Leave no orphan to hold the cache's locks."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
