"""Charts as matplotlib figures, each as wide as a paper's column, and figures as files."""

import hashlib
import io
import logging
import math
import re
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from asrcov.base import InputError
from asrcov.results.charts import Chart, Series

log = logging.getLogger(__name__)

# Five shapes and seven colours, which show on white and on black, tell 35 series apart.
_COLORS = ("#2f7ed8", "#e07b00", "#1a9e77", "#d6456f", "#9467d8", "#a08b1e", "#17a2b8")
_MARKERS = "os^Dv"
_BACKENDS = ("diag", "full", "spam", "semitied", "emllt", "facilt", "sgmm")
"""Each has the colour in its place, wherever backends are compared."""
_LINES = ("-", "--", ":", "-.")
_MOST_SERIES = len(_COLORS) * len(_MARKERS)

# In inches: a panel, its margins, its axes, and a line of its legend.
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM, _HEIGHT, _LINE = 3.5, 0.6, 0.14, 0.26, 0.42, 1.85, 0.155
_ROW = 0.26
_LEGEND_LETTERS = 48
_FILE_STYLE = {
    "font.sans-serif": ["DejaVu Sans"],
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3.
    "savefig.dpi": 300,
    "svg.fonttype": "none",
}
_NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def draw(charts: Sequence[Chart]) -> Figure:
    """Return a figure with a panel for each chart, two abreast, and each one's legend below it."""
    across, down = min(len(charts), 2), math.ceil(len(charts) / 2)
    legend = _LINE * max(_legend_shape(chart)[1] for chart in charts) + 0.05
    top = _TOP + _LINE * (max(len(label_lines(c.title, 42)) for c in charts) - 1)
    tall = max(_HEIGHT, *(_ROW * len(chart.rows) for chart in charts))
    panel = top + tall + max(map(_bottom, charts)) + legend
    width, height = across * _WIDTH, down * panel
    figure = Figure(figsize=(width, height))
    figure.set_layout_engine("none")
    for index, chart in enumerate(charts):
        left = index % 2 * _WIDTH + _LEFT
        bottom = height - index // 2 * panel - top - tall
        box = left / width, bottom / height, (_WIDTH - _LEFT - _RIGHT) / width, tall / height
        _draw_chart(figure.add_axes(box), chart)
    return figure


@contextmanager
def file_style(salt: str = "asrcov") -> Iterator[None]:
    """Make and save figures the same way whatever the user's matplotlibrc, with text as text."""
    style: Any = ["default", _FILE_STYLE | {"svg.hashsalt": salt}]
    with matplotlib.style.context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def figure_format(path: Path) -> str:
    if (format := path.suffix.lower().removeprefix(".")) not in _NO_DATE:
        raise InputError.at(path, None, "this names no format. End it in .pdf, .svg or .png.")
    return format


def save(figure: Figure, path: Path) -> None:
    """Write a PDF, an SVG or a PNG, inside `file_style`."""
    format = figure_format(path)
    letters = {letter for text in figure.findobj(Text) for letter in text.get_text()}
    if format != "svg" and (lost := sorted(c for c in letters if fallback_font(c) is None)):
        log.warning("%s: no font has %s. Install one that does, or write SVG.", path, "".join(lost))
    figure.savefig(stream := io.BytesIO(), format=format, metadata=_NO_DATE[format])
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(stream.getvalue())
    except OSError as error:
        raise InputError.at(path, None, f"{error.strerror}. Give another --output.") from None


@lru_cache(maxsize=64)  # The runs of one process often share their first stages, and so curves.
def inline_svg(chart: Chart, transparent: bool = True) -> str:
    """Return a small <svg> element whose ids differ from those of any other chart."""
    stream = io.StringIO()
    with file_style(salt=hashlib.sha256(ascii(chart).encode()).hexdigest()):
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        draw([chart]).savefig(stream, format="svg", metadata=metadata, transparent=transparent)
    svg = stream.getvalue()
    return re.sub(r"\s*<[^>]*>", _short_tag, svg[svg.index("<svg") :])


def _short_tag(match: re.Match[str]) -> str:
    """Drop what no reader sees: indentation, the names of groups, and digits past a hundredth."""
    tag = re.sub(r'^<g id="[^"]*"', "<g", " ".join(match[0].split()))
    return re.sub(r"(\.\d\d)\d+", r"\1", tag)


def _draw_chart(axes: Axes, chart: Chart) -> None:
    if chart.rows:
        lines = _draw_rows(axes, chart)
    elif len(chart.series) > _MOST_SERIES:
        lines = [_draw_series(axes, _merged(chart.series), _styles(chart)[0] | {"alpha": 0.4})]
    else:
        lines = list(map(partial(_draw_series, axes), chart.series, _styles(chart)))
    write_label(axes.set_title("", fontsize=8.5, y=1), chart.title, width=42)
    write_label(axes.set_xlabel("", fontsize=8), chart.x_label, width=50)
    write_label(axes.set_ylabel("", fontsize=8), chart.y_label, width=36)
    _draw_scales(axes, chart)
    if lines and chart.series[1:]:
        corner = (0.08 - _LEFT) / (_WIDTH - _LEFT - _RIGHT), -_bottom(chart) / _HEIGHT
        legend = axes.legend(
            lines,
            ["?"] * len(lines),  # matplotlib would leave out a label that starts with _.
            ncols=_legend_shape(chart)[0],
            loc="upper left",
            bbox_to_anchor=corner,
            fontsize=7,
            frameon=False,
            borderaxespad=0,
            labelspacing=0.45,
            columnspacing=1.2,
        )
        for text, line in zip(legend.get_texts(), lines, strict=True):
            write_label(text, str(line.get_label()), _LEGEND_LETTERS)


def _styles(chart: Chart) -> list[dict[str, Any]]:
    """Return each series' look. Those of one backend differ in their markers and dashes."""
    backends, styles = [series.backend for series in chart.series], []
    by_backend = set(backends) <= set(_BACKENDS) and (
        chart.rows or len(set(backends)) > 1 or not backends[1:]
    )
    for index, backend in enumerate(backends):
        color = _BACKENDS.index(backend) if by_backend else index % len(_COLORS)
        repeat = backends[:index].count(backend) if by_backend else 0
        marker, dashes = _MARKERS[index % len(_MARKERS)], _LINES[repeat % len(_LINES)]
        styles.append({"color": _COLORS[color], "marker": marker, "linestyle": dashes})
    return styles


def _draw_rows(axes: Axes, chart: Chart) -> list[Line2D]:
    """Draw each gain under its name. There is no line for a legend to name."""
    axes.axvline(0, color="black", linewidth=0.6)
    for series, style in zip(chart.series, _styles(chart), strict=True):
        ((gain, row),), ((low, high),) = series.points, series.intervals
        axes.errorbar(
            gain,
            row,
            xerr=[[gain - low], [high - gain]],
            fmt="o",
            color=style["color"],
            ms=3.2,
            lw=1,
        )
        name = axes.text(0.01, row - 0.2, "", fontsize=6.5, transform=axes.get_yaxis_transform())
        write_label(name, series.label, width=60)
    axes.set_ylim(len(chart.rows) - 0.5, -0.9)
    return []


def _draw_series(axes: Axes, series: Series, style: dict[str, Any]) -> Line2D:
    x, y = np.array(series.points, float).T
    (line,) = axes.plot(x, y, markersize=3.2, linewidth=1, **style)
    line.set_label(series.label)
    if series.intervals:
        low, high = np.array(series.intervals).T
        bars = np.maximum([y - low, high - y], 0)
        axes.errorbar(x, y, bars, fmt="none", color=line.get_color(), alpha=0.5, lw=0.7)
    else:
        line.set_markevery(1 + len(x) // 25)
    return line


def _draw_scales(axes: Axes, chart: Chart) -> None:
    xs = [x for series in chart.series for x, _ in series.points]
    if chart.log_x and 0 in xs:
        axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(min(filter(None, xs)))))
    elif chart.log_x:
        axes.set_xscale("log")
        steps = (1, 2, 5) if max(xs) < 200 * min(xs) else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=12))
    else:
        whole = all(float(x).is_integer() for x in xs)
        axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=whole))
    axes.yaxis.set_major_locator(
        NullLocator() if chart.rows else MaxNLocator(8, steps=[1, 2, 5, 10])
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(_tick_label))
        axis.set_minor_locator(NullLocator())
    axes.tick_params(labelsize=7, length=2.5, pad=2)
    axes.grid(color="black", alpha=0.12, linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)


def _merged(series: Sequence[Series]) -> Series:
    """Return more lines than a legend could tell apart as one, with breaks between them."""
    gap = ((math.nan, math.nan),)
    points = tuple(point for one in series for point in (*gap, *one.points))[1:]
    intervals = tuple(ends for one in series if one.intervals for ends in (*gap, *one.intervals))
    return Series(f"{len(series):,} systems", points, intervals[1:])


def _bottom(chart: Chart) -> float:
    return _BOTTOM + _LINE * (len(label_lines(chart.x_label, 50)) - 1)


def _legend_shape(chart: Chart) -> tuple[int, int]:
    """Return the legend's columns, and its lines of text."""
    labels = [series.label for series in chart.series if not chart.rows]
    if not 1 < len(labels) <= _MOST_SERIES:
        return 1, int(len(labels) > 1)
    for columns, letters in ((3, 11), (2, 20)):
        if all(len(label_lines(label, letters)) < 2 for label in labels):
            return columns, math.ceil(len(labels) / columns)
    return 1, sum(len(label_lines(label, _LEGEND_LETTERS)) for label in labels)


def _tick_label(value: float, _: int) -> str:
    size, suffix = next((s for s in ((1e6, "M"), (1e3, "k")) if abs(value) >= s[0]), (1, ""))
    return f"{value / size:g}{suffix}".replace("-", "−")


# Users' text in a figure: never maths, and in a font that has its letters.


def write_label(artist: Text, label: str, width: int) -> None:
    """Set the text, in lines of at most `width` Latin letters."""
    artist.set(text="\n".join(label_lines(label, width)), parse_math=False, usetex=False)
    fallbacks = filter(None, map(fallback_font, sorted(set(label))))
    artist.set_fontfamily(list(dict.fromkeys([*artist.get_fontfamily(), *fallbacks])))


def label_lines(label: str, width: int) -> list[str]:
    # XML can hold neither control characters nor halves of surrogate pairs.
    plain = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in label)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in plain)
    return textwrap.wrap(plain, width * len(plain) // (len(plain) + wide)) if plain else []


@cache
def fallback_font(letter: str) -> str | None:
    """Return "" if the usual font has a letter, else a family that has it, or None if none does."""
    if letter.isascii() or get_font(findfont(FontProperties())).get_char_index(ord(letter)):
        return ""
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        with suppress(OSError, RuntimeError):  # The list may name a font that has been removed.
            placeholder = font.name.replace(" ", "").startswith((".", "LastResort"))
            if not placeholder and get_font(font.fname).get_char_index(ord(letter)):
                return font.name
    return None
