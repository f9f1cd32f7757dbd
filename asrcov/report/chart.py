"""Line charts, drawn as SVG that suits a light page and a dark one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM, _LINE = 460, 58, 444, 34, 260, 18
_COLORS = ("#2f7ed8", "#e07b00", "#1a9e77", "#d6456f", "#9467d8", "#a08b1e", "#17a2b8")
_MARKERS = (  # Five shapes and seven colours tell 35 series apart.
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "m-3-3h6v6h-6z",
    "m0-4.5l4 7.5h-8z",
    "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z",
    "m0 4.5l4-7.5h-8z",
)
_OWN_STYLE = (
    "<style>svg{color:#1f2328;background:#fff}"
    "@media(prefers-color-scheme:dark){svg{color:#e6edf3;background:#0d1117}}</style>"
)


@dataclass(frozen=True)
class Series:
    label: str
    points: Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Axis:
    """A range that covers some values, laid between two coordinates."""

    low: float
    high: float
    start: float
    end: float
    log: bool

    @staticmethod
    def over(values: Sequence[float], start: float, end: float, log: bool = False) -> "Axis":
        """Return the axis. It is logarithmic only on request, and if that would show."""
        low, high = min(values), max(values)
        if log := log and high > 4 * low > 0:
            low, high = math.log10(low), math.log10(high)
        flat = math.isclose(low, high, rel_tol=1e-9, abs_tol=1e-12)
        margin = 0.06 * ((abs(high) or 1.0) if flat else high - low)
        return Axis(low - margin, high + margin, start, end, log)

    def place(self, value: float) -> float:
        share = ((math.log10(value) if self.log else value) - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self) -> list[float]:
        """Return up to eight round values."""
        span = self.high - self.low
        if self.log:
            decades = range(math.floor(self.low), math.ceil(self.high))
            values = [m * 10.0**d for d in decades for m in ((1, 2, 5) if span < 2.5 else (1,))]
            return [value for value in values if self.low <= math.log10(value) <= self.high]
        unit = 10.0 ** math.floor(math.log10(span / 6))
        step = next(m * unit for m in (1, 2, 5, 10, 20) if m * unit >= span / 6)
        return [i * step for i in range(math.ceil(self.low / step), int(self.high // step) + 1)]


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False

    def svg(self, standalone: bool = False) -> str:
        """Return the drawing. Unless `standalone`, it takes its text colour from the page."""
        xs, ys = zip(*(point for series in self.series for point in series.points), strict=True)
        x, y = Axis.over(xs, _LEFT, _RIGHT, self.log_x), Axis.over(ys, _BOTTOM, _TOP)
        columns = 2 if max(len(series.label) for series in self.series) <= 30 else 1
        height = _BOTTOM + 54 + _LINE * math.ceil(len(self.series) / columns)
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" '
            f'width="{_WIDTH}" role="img" aria-label="{escape(self.title)}" '
            'font-family="system-ui,sans-serif" font-size="12" fill="currentColor">',
            *[_OWN_STYLE] * standalone,
            *self._frame(x, y),
        ]
        for index, series in enumerate(self.series):
            row, column = divmod(index, columns)
            key = 14 + column * _WIDTH // 2, _BOTTOM + 58 + row * _LINE
            places = [f"{x.place(a)} {y.place(b)}" for a, b in series.points]
            marked = [*places[:: 1 + len(places) // 25], f"{key[0]} {key[1] - 4}"]
            color, marker = _COLORS[index % len(_COLORS)], _MARKERS[index % len(_MARKERS)]
            parts += [
                f"<g><title>{escape(series.label)}</title>",
                f'<path d="M{"L".join(places)}" fill="none" stroke="{color}" stroke-width="1.6"/>',
                f'<path d="{"".join(f"M{place}{marker}" for place in marked)}" fill="{color}"/>',
                _text(key[0] + 11, key[1], _shortened(series.label), "start") + "</g>",
            ]
        return "\n".join([*parts, "</svg>\n"])

    def _frame(self, x: Axis, y: Axis) -> Iterator[str]:
        grid = [f"M{x.place(tick)} {_TOP}V{_BOTTOM}" for tick in x.ticks()]
        grid += [f"M{_LEFT} {y.place(tick)}H{_RIGHT}" for tick in y.ticks()]
        yield f'<text x="8" y="18" font-size="14" font-weight="600">{escape(self.title)}</text>'
        yield f'<path d="{"".join(grid)}" stroke="currentColor" opacity="0.14"/>'
        yield f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="currentColor"/>'
        yield from (_text(x.place(t), _BOTTOM + 16, _tick_label(t)) for t in x.ticks())
        yield from (_text(_LEFT - 5, y.place(t) + 4, _tick_label(t), "end") for t in y.ticks())
        yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 34, self.x_label)
        yield f'<g transform="rotate(-90)">{_text(-(_TOP + _BOTTOM) / 2, 13, self.y_label)}</g>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{escape(text)}</text>'


def _shortened(label: str, most: int = 66) -> str:
    return label if len(label) <= most else f"{label[: most // 2]}…{label[-most // 2 + 1 :]}"


def _tick_label(value: float) -> str:
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
