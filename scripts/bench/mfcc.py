"""MFCCs of five-second signals of noise at 16 kHz, with each peer's own settings."""

from collections.abc import Callable, Iterator

import numpy as np

from asrcov.base import Floats
from asrcov.frontend import Mfcc
from scripts.bench.measure import Row, agree, peer, race
from scripts.bench.setting import Setting

_RATE, _SECONDS = 16000, 5


def psf(setting: Setting) -> Iterator[Row]:
    library = peer("python_speech_features")

    def analyse(signal: Floats) -> Floats:
        return library.mfcc(signal, _RATE)[:-1]  # It pads a last frame.

    yield _row(setting, "python_speech_features", Mfcc.like_psf(_RATE), analyse)


def kaldi(setting: Setting) -> Iterator[Row]:
    library = peer("kaldi_native_fbank")
    options = library.MfccOptions()
    options.frame_opts.dither, options.mel_opts.num_bins, options.use_energy = 0, 23, False

    def analyse(signal: Floats) -> Floats:
        stream = library.OnlineMfcc(options)
        stream.accept_waveform(_RATE, signal.tolist())  # It reads a list faster than an array.
        stream.input_finished()
        return np.array([stream.get_frame(frame) for frame in range(stream.num_frames_ready)])

    yield _row(setting, "kaldi-native-fbank", Mfcc(sample_rate=_RATE), analyse)


def _row(setting: Setting, name: str, frontend: Mfcc, analyse: Callable[[Floats], Floats]) -> Row:
    shape = (1 if setting.quick else 40, _SECONDS * _RATE)
    signals = list(np.random.default_rng(0).normal(0, 1000, shape).astype(np.float32))

    def ours() -> list[Floats]:
        return frontend.cepstra(signals)

    def theirs() -> list[Floats]:
        return [analyse(signal) for signal in signals]

    agree(f"MFCCs of {name}", ours(), theirs(), 0.01)
    note = f"{len(signals) * _SECONDS} s of audio, from Python"
    return race("MFCC", name, setting.rounds(5), ours, theirs, 3, note)
