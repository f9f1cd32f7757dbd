"""asrcov run --config-dir examples frontend=lfcc vtln=false"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from asrcov import Frontend, stored


@stored("lfcc")
@dataclass(frozen=True, kw_only=True)
class Lfcc(Frontend):
    """Cepstra on a linear scale of frequency."""

    bands: int = 24

    def compute_cepstra(self, signal, warps):
        length, step = self.rate // 40, self.rate // 100
        frames = np.lib.stride_tricks.sliding_window_view(signal, length)[::step]
        power = np.abs(np.fft.rfft(frames * np.hamming(length))) ** 2
        energies = [band.sum(axis=1) for band in np.array_split(power, self.bands, axis=1)]
        cepstra = dct(np.log(np.column_stack(energies) + 1e-10), norm="ortho")[:, :13]
        return [cepstra] * len(warps)
