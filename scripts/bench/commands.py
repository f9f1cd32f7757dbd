"""Whole commands, each in a new process, by the clock on the wall."""

from collections.abc import Iterator
from functools import partial

import soundfile

from scripts.bench.measure import Disagreement, Row, agree, interleave
from scripts.bench.setting import Setting, command


def workers(setting: Setting) -> Iterator[Row]:
    two, one = setting.shared_run, setting.run_on_one_worker()
    agree("Errors on two workers", two.test["groups"]["errors"], one.test["groups"]["errors"], 0)
    ratio, note = one.seconds / two.seconds, f"{two.seconds:.1f} s against {one.seconds:.1f} s"
    yield Row("A whole run on two workers", "one", ratio, "times as fast", 1.8, note=note)


def sweep(setting: Setting) -> Iterator[Row]:
    folder = setting.shared_run.folder
    jobs = (f"recipe={setting.recipe}", "search.max_active=2000,3000,4000,5000")
    run = partial(command, folder, "run", "-qm", *setting.overrides, *jobs, f"out_dir={folder}/all")
    if run() != run():
        raise Disagreement("A sweep printed another table when it was run again.")
    yield Row(
        "A sweep of four jobs, unchanged", "", interleave(setting.rounds(3), run)[0], "s", most=3
    )


def usage(setting: Setting) -> Iterator[Row]:
    (seconds,) = interleave(setting.rounds(5), partial(command, setting.folder, "--help"))
    yield Row("`asrcov --help`", "", seconds, "s", most=0.3)


def one_file(setting: Setting) -> Iterator[Row]:
    folder, corpus = setting.shared_run.folder, setting.corpus
    audio, path = corpus.test[0].audio, folder / "short.wav"
    soundfile.write(path, audio.read(corpus.sample_rate), corpus.sample_rate)
    decode = partial(command, folder, "decode", "-q", folder / "out", path)
    decode()
    (seconds,), note = interleave(setting.rounds(3), decode), f"{audio.seconds:.1f} s of audio"
    yield Row("`asrcov decode` of one file, warm", "", seconds, "s", most=1.5, note=note)
