"""What a flat start takes from the front-end: its vectors, its pauses and a phone's length."""

from dataclasses import dataclass, field

import numpy as np

from asrcov.base.arrays import Bools, Floats
from asrcov.frontend import Frontend, add_deltas
from asrcov.frontend.precomputed import TrainedPrecomputed
from asrcov.transforms import Affine
from asrcov.transforms.projection import Projection

_LOUD_SHARE = 0.25
_PHONE_STATES = 3
_SHORTEST_PHONE_SECONDS = 0.04
_DELTA_REACH = 4


@dataclass(frozen=True, eq=False)
class Start:
    """The defaults suit cepstra at 100 frames a second."""

    projection: Projection = field(default_factory=Projection)
    loudness: Floats | None = None
    """(width,) The weights that give a frame's level. With None, that is its first value."""
    phone_states: int = _PHONE_STATES

    @classmethod
    def of(cls, frontend: Frontend) -> "Start":
        if not isinstance(frontend, TrainedPrecomputed):
            filters = frontend.delta_filters
            return cls() if filters is None else cls(_filtering(filters, np.eye(frontend.width)))
        # A state takes at least a frame, so at a low frame rate a phone has fewer.
        states = int(
            np.clip(round(_SHORTEST_PHONE_SECONDS * frontend.frame_rate), 1, _PHONE_STATES)
        )
        return cls(_projection(frontend), frontend.loudness, states)

    def loud(self, cepstra: Floats) -> Bools:
        """Return which of an utterance's frames are well above its quietest."""
        levels = cepstra[:, 0] if self.loudness is None else cepstra @ self.loudness
        quiet, loud = np.percentile(levels, [5, 95]) if len(levels) else (0.0, 0.0)
        return levels >= quiet + _LOUD_SHARE * (loud - quiet)


def _projection(frontend: TrainedPrecomputed) -> Projection:
    axes, width = frontend.axes, frontend.width
    if not frontend.adds_context(width):
        return Projection(0, Affine.identity(width) if axes is None else _linear(axes))
    if axes is None:
        return Projection()
    # Deltas are linear in the neighbouring frames, so one matrix gives them and the components.
    reach, span = _DELTA_REACH, 2 * _DELTA_REACH + 1
    filters = add_deltas(np.eye(span, dtype=np.float32), np.array([0, span]))[reach]
    return _filtering(filters.reshape(-1, span), axes)


def _filtering(filters: Floats, axes: Floats) -> Projection:
    """Return the projection that applies each of (streams, span) filters in time to some axes."""
    return Projection(filters.shape[1] // 2, _linear(np.kron(filters, axes)))


def _linear(matrix: Floats) -> Affine:
    return Affine(matrix, np.zeros(len(matrix)))
