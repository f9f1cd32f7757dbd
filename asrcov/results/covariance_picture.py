"""A picture of what each backend does to one real covariance."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import FuncNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import imsave

from asrcov.base import Floats, InputError
from asrcov.results.drawing import write_label
from asrcov.results.load import read_json
from asrcov.results.systems import ResultSet

# Transparent at zero, so that it suits a light page and a dark one.
_COLORS = LinearSegmentedColormap.from_list(
    "correlation",
    [(0, "#2f7ed8ff"), (0.5, "#2f7ed800"), (0.5, "#e05c2800"), (1, "#e05c28ff")],
    N=511,
)


@dataclass(frozen=True)
class Picture:
    caption: str
    correlations: dict[str, Floats]
    """(dim, dim), of the Gaussian's data as "sample" and of its "model"."""

    def addresses(self) -> dict[str, str]:
        """Return each matrix as the address of a PNG that has a pixel for each entry."""
        addresses = {}
        for name, matrix in self.correlations.items():
            png = io.BytesIO()
            imsave(png, _signed_root(matrix), -1, 1, _COLORS, format="png", origin="upper")
            addresses[name] = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        return addresses


def pictures(sweep: ResultSet) -> list[Picture]:
    """Return the picture of the first job of each backend that left a covariance.json."""
    found: dict[str, Picture] = {}
    for result in sweep.results:
        backend, path = result.setting("backend"), result.folder / "covariance.json"
        if not result.error and backend not in found and path.is_file():
            label = sweep.label(result)
            caption = label if backend in label else f"{backend}: {label}"
            found[backend] = Picture(caption, _correlations(path))
    return list(found.values())


def draw_pictures(drawn: Sequence[Picture]) -> Figure:
    """Return a column for each backend, with the data's correlations above the model's."""
    figure = Figure(figsize=(1.6 * len(drawn) + 0.9, 3.4), layout="constrained")
    grid = figure.subplots(2, len(drawn), squeeze=False, subplot_kw={"xticks": [], "yticks": []})
    norm = FuncNorm((_signed_root, lambda root: root * np.abs(root)), -1, 1)
    for picture, column in zip(drawn, grid.T, strict=True):
        write_label(column[0].set_title("", fontsize=8), picture.caption, width=24)
        for axes, matrix in zip(column, picture.correlations.values(), strict=True):
            axes.imshow(matrix, cmap=_COLORS, norm=norm, interpolation="none", origin="upper")
    for axes, name in zip(grid[:, 0], ("Sample", "Model"), strict=True):
        axes.set_ylabel(name, fontsize=8)
    bar = figure.colorbar(ScalarMappable(norm, _COLORS), ax=grid, ticks=[-1, -0.25, 0, 0.25, 1])
    bar.set_label("Correlation", fontsize=8)
    bar.ax.tick_params(labelsize=7)
    return figure


def _signed_root(values: Floats) -> Floats:
    roots: Floats = np.sign(values) * np.sqrt(np.abs(values))
    return roots


def _correlations(path: Path) -> dict[str, Floats]:
    record, correlations = read_json(path), {}
    try:
        for name in ("sample", "model"):
            covariance = np.array(record[name], float)  # (dim, dim)
            deviations = np.sqrt(np.maximum(covariance.diagonal(), 1e-30))
            correlations[name] = np.nan_to_num(covariance / np.outer(deviations, deviations))
    except (KeyError, TypeError, ValueError):
        problem = "it should hold two square matrices, sample and model. Run the job again."
        raise InputError.at(path, None, problem) from None
    return correlations
