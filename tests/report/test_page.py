import base64
import json
import os
import re
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest

from asrcov.report import write_report
from asrcov.report.chart import Axis, Chart, Series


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
        np.frombuffer(zlib.decompress(base64.b64decode(png)[41:-16]), np.uint8).reshape(2, 9)
        for png in re.findall('base64,(.*?)"', page())
    )
    assert sample[:, 4::4].tolist() == [[255, 127], [127, 255]]
    assert model[:, 4::4].tolist() == [[255, 0], [0, 255]]


def test_systems_that_differ_in_size_form_one_line(write_job, page):
    for backend, width in {"diag": 81, "full": 861}.items():
        for size in (100, 400):
            overrides = [f"backend={backend}", f"gaussians={size}"]
            shared = {"mono": [{"objective": -60.0}, {"objective": -55.0}]}
            write_job(f"{backend}{size}", overrides, parameters=size * width, iterations=shared)
    drawings = map(ElementTree.fromstring, re.findall("<svg.*?</svg>", page(), re.DOTALL))
    legends = {d.get("aria-label"): [t.text for t in d.findall(".//{*}title")] for d in drawings}
    assert legends == {
        "WER against parameters": ["diag", "full"],
        "Log-likelihood: mono": ["All systems"],
    }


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


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("values", [(0, 0), (5, 5), (-61.2, -61.1), (0, 30), (1e3, 5e3), (9, 2e7)])
def test_an_axis_holds_its_values_and_some_ticks(values, log):
    axis = Axis.over(values, 0, 100, log)
    assert 2 <= len(axis.ticks()) <= 8
    assert all(0 <= axis.place(value) <= 100 for value in (*values, *axis.ticks()))


def test_a_chart_is_well_formed_whatever_its_labels():
    drawing = Chart('"<&>"', "<x>", "<y>", [Series("<b>", [(1, 2)])]).svg(standalone=True)
    assert "<b>" in ElementTree.fromstring(drawing).itertext()
