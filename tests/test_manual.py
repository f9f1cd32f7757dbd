"""The README's and the tutorial's commands and samples run, in order, as a reader types them."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import soundfile

from asrcov.corpus.datasets.demo import Demo
from tests.pipeline.runs import TOY

ROOT = Path(__file__).parents[1]


@pytest.fixture
def follow(asrcov, tmp_path, monkeypatch, capsys):
    """Run a page's blocks in an empty folder, with less of the demo wherever that is the corpus."""
    monkeypatch.chdir(tmp_path)

    def run(program, *arguments):
        if program == "make":
            return made(*arguments)
        assert program == "asrcov"
        if "corpus=demo" in arguments:  # Then it shares its stages with the experiments' tests.
            arguments += TOY[1:]
        elif arguments[0] == "run":
            whole_demo = not any(word.startswith("corpus=") for word in arguments)
            arguments += ("workers=1", *["corpus.fraction=0.25"] * whole_demo)
        status, out, err = asrcov(*arguments)
        assert status == 0, err
        assert out.strip(), arguments

    def made(target):
        """Run the command that a target ends with, in this environment and not a new one."""
        plan = subprocess.check_output(["make", "-s", "--dry-run", target], cwd=ROOT, text=True)
        _, _, *command = shlex.split(plan.splitlines()[-1])
        if command[0] != "pytest":  # Which is running now.
            run(*command)

    def page(name):
        """Return what the page's Python prints."""
        printed, text = "", (ROOT / name).read_text(encoding="utf-8")
        for language, block in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
            if language == "python":
                exec(block, {})
                printed += capsys.readouterr().out
            else:
                for line in block.splitlines():
                    run(*shlex.split(line, comments=True))
        return printed

    return page


def test_the_tutorial_runs(follow, tmp_path):
    assert "ZERO" in follow("docs/tutorial.md")
    assert (tmp_path / "digits" / "report.html").exists()


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_the_readme_runs(follow, tmp_path):
    (demo,) = Demo(fraction=0.3).folds()
    for utterance in demo.train:
        path = tmp_path / "recordings" / utterance.speaker / f"{utterance.id}.wav"
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, utterance.audio.read(8000), 8000)
        path.with_suffix(".txt").write_text(" ".join(utterance.words))
    new = max(demo.dev, key=lambda utterance: len(utterance.words))
    soundfile.write(tmp_path / "new.wav", new.audio.read(8000), 8000)
    assert len(set(follow("README.md").split()) & set(new.words)) >= len(set(new.words)) / 2


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
        for name, anchor in links:
            target = page.parent / name if name else page
            assert target.exists(), f"{page}: {name}"
            if anchor and page.parent == ROOT:  # `make docs` checks the manual's anchors.
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8").lower())
                slugs = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in slugs, f"{page}: {name}#{anchor}"
