"""The examples of docs/architecture.md, written out as the page says and run."""

import json
import re
import sys
from pathlib import Path

import pytest

from tests.pipeline.runs import QUICK, ROOT, TINY, products

PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
FILES = dict(re.findall(r"```\w+\n# (mine/\S+)\n(.*?)```", PAGE, re.DOTALL))
COMMANDS = re.findall(r"```sh\nasrcov (.*)\n```", PAGE)


@pytest.fixture(autouse=True)
def user_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    yield
    for name in FILES:
        sys.modules.pop(Path(name).stem, None)


@pytest.mark.parametrize("group", ["backend", "criterion", "corpus"])
def test_a_choice_is_one_python_file_and_one_yaml_file(asrcov, group):
    (command,) = (command for command in COMMANDS if f" {group}=" in command)
    small = QUICK if group == "corpus" else TINY
    status, _, errors = asrcov(*command.split(), *small, "out_dir=own")
    assert status == 0, errors
    result = json.loads(Path("own/result.json").read_text())
    assert f" {group}={result['config'][group]['name']} " in command
    assert result["sets"]["test"]["wer"] < 50
    assert ("criterion" in result["iterations"]) == (group == "criterion")


def test_classes_are_named_by_target_and_an_edit_takes_effect(asrcov, monkeypatch):
    monkeypatch.chdir("mine")
    backend = ("backend._target_=banded.Banded", "backend.width=4")
    criterion = ("criterion._target_=posterior.Posterior", "criterion.iterations=1")
    assert asrcov("run", *TINY, *backend, *criterion, "out_dir=both")[0] == 0
    result = json.loads(Path("both/result.json").read_text())
    assert result["config"]["backend"] == {
        "name": "Banded",
        "_target_": "banded.Banded",
        "width": 4,
    }
    assert len(result["iterations"]["criterion"]) == 2

    assert asrcov("run", *TINY, *backend, "out_dir=before")[0] == 0
    Path("banded.py").write_text(FILES["mine/banded.py"].replace("taper * ", "2 * taper * "))
    del sys.modules["banded"]
    assert asrcov("run", *TINY, *backend, "out_dir=after")[0] == 0
    assert products(Path("after")) != products(Path("before"))
