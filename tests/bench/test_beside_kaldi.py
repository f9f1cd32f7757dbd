"""The comparison with Kaldi: its measuring, resuming and arithmetic, and Kaldi's side if named."""

import json
import os
import shlex
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from asrcov import AudioFile, Corpus, InputError, Utterance
from asrcov.scoring import paired_test
from scripts import publish_kaldi
from scripts.bench_kaldi.__main__ import main
from scripts.bench_kaldi.kaldi import Kaldi
from scripts.bench_kaldi.kaldi_folder import Installation, KaldiFolder, key_of
from scripts.bench_kaldi.kaldi_tuning import Rule, tune
from scripts.bench_kaldi.ours import Ours
from scripts.bench_kaldi.processes import Failed, measure
from scripts.bench_kaldi.results import RETRAINED, Result, Results
from scripts.bench_kaldi.task import Task
from scripts.publish_kaldi import KALDI, OURS


@pytest.fixture
def task(tmp_path):
    said = tuple(
        Utterance(f"{speaker}1", speaker, ("A", "B"), AudioFile(tmp_path / "unread.wav"))
        for speaker in "xyz"
    )
    return Task(Corpus("an4", said, said[:1], said, 16000), tmp_path / "an4", quick=False)


@pytest.fixture
def installation(tmp_path):
    for name in ("steps", "utils"):
        (tmp_path / "s5" / name).mkdir(parents=True)
    return Installation(tmp_path / "s5", os.environ["PATH"])


def result(seconds, *test, **fields):
    hypotheses = {
        "dev": {"x1": ("A", "B")},
        "test": {f"{speaker}1": words.split() for speaker, words in zip("xyz", test, strict=False)},
    }
    usual = {"peak_bytes": 10**9, "steps": {}, "tuned": {}, "hypotheses": hypotheses}
    return Result(seconds=seconds, **usual | fields)


def texts(table):
    return [[getattr(cell, "text", cell) for cell in row] for row in table.rows]


def test_memory_is_summed_over_the_process_tree(tmp_path):
    program = (
        "import pathlib, sys, time; held = b'x' * 60_000_000; pathlib.Path(sys.argv[1]).touch()\n"
        "while len(list(pathlib.Path().glob('ready*'))) < 2: time.sleep(0.02)\n"
        "time.sleep(1)"
    )
    python = shlex.join([sys.executable, "-c", program])
    cost = measure([f"{python} ready1 | (cat <({python} ready2))"], tmp_path, tmp_path / "log", {})
    assert cost.peak_bytes > 120_000_000


def test_a_failure_anywhere_in_a_pipe_names_the_log(tmp_path):
    with pytest.raises(Failed, match=r"step\.log ends with: no model"):
        measure(["(echo no model >&2; false) | cat"], tmp_path, tmp_path / "step.log", {})


def test_only_a_finished_step_is_not_run_again(installation, task):
    first = KaldiFolder(installation, task)
    first.step("one", "echo one >>ran")
    with pytest.raises(Failed):
        first.step("two", "false")
    second = KaldiFolder(installation, task)
    for name in ("one", "two"):
        second.step(name, f"echo {name} >>ran")
    assert (second.path / "ran").read_text() == "one\ntwo\n"
    assert second.costs["one"] == first.costs["one"]


@pytest.mark.parametrize(
    ("right", "picked"),
    [
        ({"22_0.5"}, Rule(22, 0.5)),
        ({"22_0.5", "22_0.5_mbr"}, Rule(22, 0.5)),
        ({"17_0.0_mbr"}, Rule(17, 0.0, minimum_risk=True)),
    ],
)
def test_dev_picks_the_weights_and_the_decision_rule(
    installation, task, monkeypatch, right, picked
):
    def command(rule, lattices):
        words = "1 2" if str(rule) in right else "1"
        return f"echo {key_of(task.corpus.dev[0])} {words} >{lattices}/{rule}.words"

    monkeypatch.setattr(Rule, "command", command)
    folder = KaldiFolder(installation, task)
    folder.step("graph", r"mkdir -p exp/graph; printf 'A 1\nB 2\n' >exp/graph/words.txt")
    assert tune(folder, "tune", "exp") == (0, picked, {"x1": ("A", "B")})


def test_our_side_alone_is_compared_with_the_recorded_kaldi(task):
    Results(task).add("sat", KALDI, result(100.0, "A", "A C"))
    results = Results(task)
    results.add("sat", OURS, result(10.0, "A B", "A B", "B"))
    kaldi, ours = texts(publish_kaldi.table(publish_kaldi.rows_of([results.path])))
    test = paired_test([0, 0, 1], [1, 1, 2], [2, 2, 2])  # Kaldi's missing utterance is deleted.
    assert kaldi == ["an4, SAT", "Kaldi", "100.0", "", "1.00", "0.00", "66.67", ""]
    assert ours[1:7] == ["asrcov", "10.0", "10.0", "1.00", "0.00", "16.67"]
    assert ours[7] == f"-50.00 ({test.low:+.2f} to {test.high:+.2f})"
    assert json.loads(results.path.read_text())["sat"][OURS]["hypotheses"]["test"]["z1"] == ["B"]


@pytest.mark.parametrize(("right", "picked", "seconds"), [("mpe", "mpe", 111), ("", "sat", 100)])
def test_dev_alone_picks_kaldis_best(installation, task, monkeypatch, right, picked, seconds):
    def system(name, **steps):
        dev = {"x1": ("A", "B")[: 1 + (name == right)]}
        test = {"x1": ("A", "B") if name == "bmmi" else ()}
        steps = {step: {"seconds": spent} for step, spent in steps.items()}
        return result(0.0, steps=steps, hypotheses={"dev": dev, "test": test})

    monkeypatch.setattr(Kaldi, "sat", lambda _: system("sat", sat=100))
    monkeypatch.setattr(Kaldi, "discriminative", lambda _, c, n: system(c, lattices=10, **{c: 1}))
    best = Kaldi(installation, task).best(["bmmi", "mpe"], 4)
    assert (best.tuned["system"], best.seconds) == (picked, seconds)


def test_a_published_run_replaces_the_one_before(task, tmp_path):
    (tmp_path / "docs").mkdir()
    for work, corpus in (("earlier", "libri_small"), ("later", "an4")):
        results = Results(replace(task, folder=tmp_path / work / corpus))
        results.add("best", OURS, result(5.0, "A B", "A B", "A"))
        results.add("best", KALDI, result(1200.0, "A", "A", "B", tuned={"system": "bmmi"}))
        results.add("mpe", OURS, result(5.0))
        assert publish_kaldi.main([str(tmp_path / work), "--root", str(tmp_path)]) == 0
    rows = publish_kaldi.published(tmp_path)
    (brief,), whole = (texts(publish_kaldi.table(rows, brief=brief)) for brief in (True, False))
    assert brief[:4] == ["an4, best", "50.00%, 1,200 s", "16.67%, 5 s", "240.0"]
    assert brief[4].startswith("-33.33 (")
    assert [row[1] for row in whole] == ["Kaldi, boosted MMI", OURS, OURS]
    assert publish_kaldi.main([str(tmp_path / "docs"), "--root", str(tmp_path)]) == 2


def test_one_failure_leaves_the_other_rows(task, installation, monkeypatch, capsys):
    def discriminative(self, criterion, iterations):
        if criterion == "bmmi":
            raise Failed("no lattices")
        return result(30.0, "A B")

    task = replace(task, corpus=replace(task.corpus, held_out_dev=True))
    monkeypatch.setattr(Task, "prepare", lambda *_, **__: task)
    monkeypatch.setattr(Installation, "find", lambda *_: installation)
    monkeypatch.setattr(Ours, "sat", lambda _, retrain=False: result(20.0 if retrain else 10.0))
    monkeypatch.setattr(Ours, "discriminative", lambda *_: result(5.0))
    monkeypatch.setattr(Ours, "best", lambda _: result(50.0))
    monkeypatch.setattr(Kaldi, "sat", lambda _: result(100.0))
    monkeypatch.setattr(Kaldi, "discriminative", discriminative)
    assert main(["--corpora", "an4", "--work", str(task.folder)]) == 1
    rows = [row.split("|") for row in capsys.readouterr().out.splitlines()[2:]]
    assert [tuple(row[column].strip() for column in (1, 2, 4)) for row in rows] == [
        ("an4, SAT", KALDI, ""),
        ("an4, SAT", OURS, "10.0"),
        ("an4, SAT", RETRAINED, "5.0"),
        ("an4, boosted MMI", OURS, ""),
        ("an4, MPE", KALDI, ""),
        ("an4, MPE", OURS, "6.0"),
        ("an4, best", OURS, ""),
    ]


def test_another_set_is_not_compared(task):
    with pytest.raises(Failed, match="not in the test set"):
        Results(task).add("sat", OURS, replace(result(1.0), hypotheses={"test": {"w1": ()}}))


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ([], "Name a Kaldi checkout"),
        (["--kaldi", "nowhere"], "Kaldi's scripts are not here"),
        (["--toolkits", "asrcov", "--work", "a b"], "Use letters, digits"),
    ],
)
def test_a_bad_option_is_one_line(arguments, remedy, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert remedy in line


@pytest.mark.skipif("KALDI" not in os.environ, reason="KALDI names no checkout")
def test_kaldi_learns_from_a_little_of_an4(tmp_path):
    try:
        Installation.find(Path(os.environ["KALDI"]), None)
        task = Task.prepare("an4", tmp_path, quick=True)
    except InputError as error:
        pytest.skip(str(error))
    options = ["--kaldi", os.environ["KALDI"], "--work", str(tmp_path), "--toolkits", "kaldi"]
    assert main([*options, "--quick", "--corpora", "an4", "--discriminative"]) == 0
    found = json.loads((task.folder / "results.json").read_text())["sat"][KALDI]
    assert sum(found["scores"]["test"]["errors"]) < sum(found["scores"]["test"]["words"]) / 2
    vtln = sum(cost["seconds"] for step, cost in found["steps"].items() if "vtln" in step)
    assert 0 < vtln < found["seconds"]
