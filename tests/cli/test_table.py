import json
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
from matplotlib.image import imread

from asrcov.results.formats import FORMATS

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
HEAVY = {"jinja2", "matplotlib", "pandas"}


@pytest.mark.parametrize("format", FORMATS)
def test_each_format_shows_the_error_rate(asrcov, mono_model, format):
    result = json.loads(mono_model.with_name("result.json").read_text())
    status, out, _ = asrcov("table", mono_model.parent, "--format", format)
    assert status == 0 and f"{result['sets']['test']['wer']:.2f}" in out


def test_a_folder_without_results_is_refused(asrcov, tmp_path):
    status, _, err = asrcov("table", tmp_path)
    assert status == 2 and "no result.json" in err


def installed(*arguments):
    """Run the installed command, and return its output and the packages that it imported."""
    command = [shutil.which("asrcov", path=sysconfig.get_path("scripts")), *map(str, arguments)]
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout, set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, re.MULTILINE))


def test_the_installed_command_pivots_without_pandas_or_matplotlib():
    out, packages = installed("table", FORMAT_1, "--rows", "gaussians", "--columns", "backend")
    assert re.search(r"\| gaussians \| +diag \| +emllt \| +facilt \| +full \|", out)
    assert not packages & HEAVY


def test_the_installed_command_plots(tmp_path):
    installed("plot", FORMAT_1, "--kind", "parameters", "-o", tmp_path / "plots" / "wer.pdf")
    pdf = (tmp_path / "plots" / "wer.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf  # Publishers refuse such fonts.


def test_a_png_has_a_printers_resolution(asrcov, tmp_path):
    assert asrcov("plot", FORMAT_1, "-o", tmp_path / "wer.PNG", "--kind", "cost")[0] == 0
    assert imread(tmp_path / "wer.PNG").shape[1] == 3.5 * 300


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["list"], ["decode", FORMAT_1 / "diag", FORMAT_1 / "synthetic.flac"]],
    ids=lambda arguments: arguments[0],
)
def test_other_commands_load_no_library_of_the_report(arguments):
    packages = installed(*arguments)[1]
    assert "asrcov" in packages and not packages & HEAVY
    if arguments[0] == "decode":
        assert not packages & {"filelock", "hydra", "tqdm"}
