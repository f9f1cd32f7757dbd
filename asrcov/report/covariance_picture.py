"""A picture of what each backend does to one real covariance."""

import base64
import struct
import zlib
from html import escape
from pathlib import Path

import numpy as np

from asrcov.base.arrays import Floats
from asrcov.base.errors import InputError
from asrcov.experiment.results import read_json
from asrcov.experiment.sweep import Sweep

_POSITIVE, _NEGATIVE = (224, 92, 40), (47, 126, 216)


def covariance_section(sweep: Sweep) -> str:
    """Return HTML for the first job of each backend that left a covariance.json."""
    figures: dict[str, str] = {}
    for result in sweep.results:
        backend, path = result.setting("backend"), result.folder / "covariance.json"
        if not result.error and backend not in figures and path.is_file():
            images = "".join(
                f'<span><img alt="{name} correlations" src="{_heat_map(matrix)}">{name}</span>'
                for name, matrix in _correlations(path).items()
            )
            label = sweep.label(result)
            caption = escape(label if backend in label else f"{backend}: {label}")
            figures[backend] = f"<figure><figcaption>{caption}</figcaption>{images}</figure>"
    if not figures:
        return ""
    return (
        "<h3>What each backend keeps of a covariance</h3>\n"
        "<p>The correlations of one well-trained Gaussian, in its data and in its model. Orange is "
        "positive and blue negative. Opacity is the square root of the magnitude.</p>\n"
        f'<div class="matrices">{"".join(figures.values())}</div>\n'
    )


def _correlations(path: Path) -> dict[str, Floats]:
    record, correlations = read_json(path), {}
    try:
        for name in ("sample", "model"):
            covariance = np.array(record[name], float)  # (dim, dim)
            deviations = np.sqrt(np.maximum(covariance.diagonal(), 1e-30))
            correlations[name] = covariance / np.outer(deviations, deviations)
    except (KeyError, TypeError, ValueError):
        problem = "it should hold two square matrices, sample and model. Run the job again."
        raise InputError.at(path, None, problem) from None
    return correlations


def _heat_map(correlations: Floats) -> str:
    """Return the address of a PNG with a pixel for each entry, transparent where that is zero."""
    colors = np.where(correlations[..., None] > 0, _POSITIVE, _NEGATIVE)
    opacity = 255 * np.sqrt(np.minimum(np.abs(np.nan_to_num(correlations)), 1))
    pixels = np.dstack([colors, opacity]).astype(np.uint8)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", *correlations.shape, 8, 6, 0, 0, 0),  # 8-bit RGBA
        b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels)),
        b"IEND",
    )
    body = b"".join(
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks
    )
    return "data:image/png;base64," + base64.b64encode(b"\x89PNG\r\n\x1a\n" + body).decode()
