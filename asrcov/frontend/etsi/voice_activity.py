"""The detector that chooses which frames the recogniser sees (Annex A)."""

import numpy as np

from asrcov.base.arrays import Bools, Floats
from asrcov.base.compiled import kernel

_LEAD = 4
"""The blocks by which the first Wiener filter is ahead of the cepstra."""
_BUFFER = 7
_LEARNING_BLOCKS = 15
_SAFETY_BLOCKS = 35


def speech_frames(gains: Floats, mel_gains: Floats) -> Bools:
    """Return which frames to keep, from the first Wiener filter's (blocks, 65) and (blocks, 25).

    Speech raises the gains of the whole spectrum, those in the bands of pitch, or their variance.
    """
    whole = np.square(mel_gains.sum(axis=1, dtype=np.float64))
    accelerations = whole * np.arange(1, len(whole) + 1) / whole.cumsum()
    pitch = np.convolve(mel_gains[:, 1:4].mean(axis=1), [0.75, 0.25])[:-1]
    variance, always = gains[:, :-1].var(axis=1, dtype=np.float64), np.ones(len(gains), np.bool_)
    votes = above_tracker(whole, accelerations < 2.5, 1.65)
    votes |= above_tracker(pitch, always, 3.25) | above_tracker(variance, always, 1.65)
    return with_hangover(votes)


@kernel
def above_tracker(values: Floats, steady: Bools, threshold: float) -> Bools:
    """Return where a measurement is over `threshold` times its tracked value in noise.

    The tracker starts at the highest of the first steady values. It follows values near its own
    quickly, and far lower ones slowly.
    """
    above, tracker = np.zeros(len(values), np.bool_), 0.0
    for t in range(1, len(values) + 1):
        value = values[t - 1]
        if t < _LEARNING_BLOCKS and steady[t - 1]:
            tracker = max(tracker, value)
        if 0.75 * tracker < value < 1.5 * tracker:
            tracker += 0.2 * (value - tracker)
        if value < 0.5 * tracker:
            tracker += 0.03 * (value - tracker)
        above[t - 1] = value > threshold * tracker
    return above


@kernel
def with_hangover(votes: Bools) -> Bools:
    """Return the frames during which a timer runs. It is set by the votes in a buffer ahead.

    Three votes in a row set it to at least 5 frames. Four set it to 23, or to 40 early in the
    recording, when the trackers may have taken speech for noise.
    """
    kept, timer = np.zeros(len(votes), np.bool_), 0
    for frame in range(len(votes)):
        end, longest, run = frame + _LEAD + _BUFFER, 0, 0
        for t in range(frame + _LEAD, min(end, len(votes))):
            run = run + 1 if votes[t] else 0
            longest = max(longest, run)
        if longest >= 4:
            timer = 23 if end > _SAFETY_BLOCKS else 40
        else:
            timer = max(timer, 5) if longest == 3 else max(timer - 1, 0)
        kept[frame] = timer > 0
    return kept
