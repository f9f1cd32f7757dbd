"""The tutorial's commands and samples run, in order, as a reader would type them."""

import re
import shlex
from pathlib import Path

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"
SMALL = ["corpus.fraction=0.3", "workers=1"]


def test_the_tutorial_runs(asrcov, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(sh|python)\n(.*?)```", TUTORIAL.read_text(), re.DOTALL)
    for language, block in blocks:
        if language == "python":
            exec(block, {})
            continue
        for line in block.splitlines():
            program, *arguments = shlex.split(line)
            assert program == "asrcov"
            status, out, err = asrcov(*arguments, *(SMALL if arguments[0] == "run" else []))
            assert status == 0, err
            assert out.strip(), line
    assert "ZERO" in capsys.readouterr().out
    assert (tmp_path / "compare" / "report.html").exists()
