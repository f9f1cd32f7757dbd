import base64
import html
import io
import json
import os
import re
import shlex
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from asrcov import InputError
from asrcov.results.page import write_report


@pytest.fixture
def page(tmp_path):
    def write():
        write_report([tmp_path], tmp_path)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


@pytest.fixture
def job(write_job):
    folder = write_job("diag", ["backend=diag"])
    (folder / "test.ref.txt").write_text("<u1> one <b> three\nu2 four\n")
    (folder / "test.hyp.txt").write_text("<u1> one two three five\nu2 four\n")
    (folder / "test.speakers.txt").write_text("<u1> <ann>\nu2 bob\n")
    covariances = {"sample": [[4, -0.5], [-0.5, 1]], "model": [[4, 0], [0, 1]]}
    (folder / "covariance.json").write_text(json.dumps(covariances))
    return folder


def test_errors_are_shown_by_speaker_and_aligned_as_text(job, page):
    text = page()
    assert "one <del>&lt;b&gt;</del><ins>two</ins> three <ins>five</ins>" in text
    assert re.search(r"<td>&lt;ann&gt;</td><td[^>]*>66\.67<", text)
    assert "1 of 2 utterances" in text
    assert not re.search("<b>|<u1>|<ann>", text)
    assert all(address.startswith("data:") for address in re.findall('(?:src|href)="(.*?)"', text))


def test_the_picture_shows_correlations(job, page):
    sample, model = (
        imread(io.BytesIO(base64.b64decode(png))) for png in re.findall('base64,(.*?)"', page())
    )
    np.testing.assert_allclose(sample[..., 3], [[1, 0.5], [0.5, 1]], atol=0.01)
    np.testing.assert_allclose(model[..., 3], np.eye(2), atol=0.01)
    assert (sample[..., 0] > sample[..., 2]).tolist() == [[True, False], [False, True]]


def plots(page):
    """Return the texts of each plot, by its title."""
    found = re.findall('aria-label="(.*?)">(<svg.*?</svg>)', page, re.DOTALL)
    return {title: set(ElementTree.fromstring(svg).itertext()) for title, svg in found}


def test_only_plots_that_say_something_are_drawn(write_job, page):
    shared = {"mono": [{"objective": -60.0}, {"objective": -55.0}, {"objective": -54.0}]}
    write_job("diag", ["backend=diag"], iterations=shared)
    assert list(plots(page())) == ["Log-likelihood: mono"]
    write_job("full", ["backend=full"], parameters=999_000, iterations=shared)
    found = plots(page())
    assert list(found) == ["WER against parameters"]
    assert {"diag", "full"} <= found["WER against parameters"]


@pytest.mark.parametrize(
    ("lines", "points", "drawn"), [(2, 3, True), (2, 2, False), (12, 3, False)]
)
def test_lines_of_two_points_and_tangles_are_not_drawn(write_job, page, lines, points, drawn):
    for line, size in product(range(lines), range(1, points + 1)):
        write_job(f"{line}-{size}", [f"backend=b{line}", f"gaussians={size}"], gaussians=size)
    assert ("WER against size" in plots(page())) == drawn


def test_the_report_opens_with_the_data_the_command_and_the_answer(write_job, page):
    about = {"train_seconds": 5400, "warnings": ["Many words are unknown."]}
    write_job("a", ["corpus=an4", "backend=diag"], **about)
    write_job("b", ["corpus=an4", "backend=full"], dev=8.0, **about)
    opening = page().partition("<table")[0]
    command = "asrcov run -m corpus=an4 backend=diag,full"
    for text in ("is an4", "1.50 hours", command, "Dev prefers full", "Many words are unknown"):
        assert text in opening


@pytest.mark.parametrize("path", ["my recordings/2", "$HOME/`a`"])
def test_the_command_gives_a_path_back_through_a_shell(write_job, page, path):
    write_job("a", [f"corpus.train='{path}'"])
    command = html.unescape(re.search(r"asrcov run ([^<]*)", page())[1])
    assert shlex.split(command) == [f"corpus.train='{path}'"]
    assert command.startswith("'" if "$" in path else '"')


def test_the_report_is_written_again_only_after_a_change(job, page, write_job, tmp_path):
    def rewritten():
        os.utime(tmp_path / "report.html", (0, 0))
        page()
        return (tmp_path / "report.html").stat().st_mtime > 0

    page()
    write_job("diag", ["backend=diag"])
    assert not rewritten()
    write_job("diag", ["backend=diag"], test=7.0)
    assert rewritten()
    assert "7.00" in (tmp_path / "table.md").read_text(encoding="utf-8")
    (job / "test.hyp.txt").write_text("u2 six\n")
    assert rewritten()
    (tmp_path / "table.md").unlink()
    assert rewritten()


def test_an_edited_table_is_not_taken_for_the_results(job, page, tmp_path):
    table = write_report([tmp_path], tmp_path)
    assert write_report([tmp_path], tmp_path) == table
    (tmp_path / "table.md").write_text("My notes")
    assert write_report([tmp_path], tmp_path) == table


def test_a_report_that_cannot_be_written_is_a_users_mistake(job, tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(InputError, match=r"report\.html: .* Give another out_dir"):
        write_report([tmp_path], tmp_path)


def test_a_rate_over_characters_is_called_cer(job, page, write_job, tmp_path):
    write_job("full", ["backend=full"], parameters=999_000)
    for path in tmp_path.glob("*/result.json"):
        path.write_text(path.read_text().replace('"wer":', '"metric": "CER", "wer":'))
    text = page()
    assert "Test CER" in text and "Characters" in text and "CER against parameters" in plots(text)
    assert not re.search(r"[ >]WER\b", text)
