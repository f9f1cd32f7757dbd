"""The report as a browser lays it out."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from asrcov.results.page import write_report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
LABEL = "<script>document.title='ran'</script><b>$x$語"
# A window cannot be as narrow as a phone, but a frame can. It also passes on its colour scheme.
FRAMES = """<!DOCTYPE html>
<iframe src="report.html" style="width: 1200px; color-scheme: light"></iframe>
<iframe src="report.html" style="width: 360px; color-scheme: dark"></iframe>
<pre></pre>
<script>
const look = ({contentWindow: view, contentDocument: page}) => {
  const all = selector => [...page.querySelectorAll(selector)];
  const style = element => view.getComputedStyle(element);
  const box = element => element.getBoundingClientRect();
  const inside = (a, b) =>
    a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
  all("summary").forEach(summary => summary.click());
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    page: style(page.body).backgroundColor,
    ink: style(page.body).color,
    plotInk: [...new Set(all("svg text").map(text => style(text).fill))],
    strokes: all("svg path, svg use").map(path => style(path).stroke),
    plotColumns: new Set(all("svg").map(svg => box(svg).left)).size,
    cutOff: all("svg text").filter(t => !inside(box(t), box(t.closest("svg")))).length,
    images: all("img").map(image => image.naturalWidth),
    markup: all("script, b").length,
    cells: all("td").map(cell => cell.textContent),
    legends: all("svg text").map(text => text.textContent),
    errors: all("dd").map(words => words.innerText),
  };
};
onload = () => document.querySelector("pre").textContent =
  JSON.stringify([...document.querySelectorAll("iframe")].map(look));
</script>
"""


def brightness(color):
    return sum(map(int, re.findall(r"\d+", color)[:3])) / 3


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")
def test_the_report_reads_well_wide_and_light_or_narrow_and_dark(write_job, tmp_path):
    write_job("a", ["backend=diag"], gaussians=100, parameters=8100)
    job = write_job("b", [f"backend={LABEL}"])
    (job / "test.ref.txt").write_text(f"u1 <b> {'long' * 40}\n")
    (job / "test.hyp.txt").write_text(f"u1 {'long' * 40}\n")
    (job / "covariance.json").write_text('{"sample": [[2, 1], [1, 2]], "model": [[2, 0], [0, 2]]}')
    write_report([tmp_path], tmp_path)
    (frames := tmp_path / "frames.html").write_text(FRAMES)
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [*command, frames.as_uri()], capture_output=True, encoding="utf-8", check=True, timeout=120
    )
    wide, narrow = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", shown.stdout)[1]))
    assert (wide["plotColumns"], narrow["plotColumns"]) == (2, 1)
    assert brightness(wide["ink"]) < 60 < 200 < brightness(wide["page"])
    assert brightness(narrow["page"]) < 60 < 200 < brightness(narrow["ink"])
    for view in (wide, narrow):
        assert (view["overflow"], view["cutOff"], view["markup"]) == (0, 0, 0)
        assert view["plotInk"] == [view["ink"]]
        assert view["ink"] in view["strokes"] and "rgb(0, 0, 0)" not in view["strokes"]
        assert view["images"] == [2, 2]
        assert LABEL in view["cells"] and LABEL in view["legends"]
        assert view["errors"] == [f"<b> {'long' * 40}"]
