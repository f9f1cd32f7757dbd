"""Each front-end's cepstra beside an independent implementation."""

import subprocess
import sys

import numpy as np
import pytest
import python_speech_features as psf
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz

from asrcov.frontend import Mfcc, Plp, Psf
from asrcov.frontend.frames import power_spectra
from asrcov.frontend.plp import equal_loudness


@pytest.mark.parametrize(("rate", "nfft"), [(8000, 256), (16000, 512), (48000, 2048)])
def test_mfcc_equals_python_speech_features(speech, rate, nfft):
    signal = speech(rate, pause=0.5)
    (ours,) = Mfcc.like_psf(rate).cepstra([signal])
    theirs = psf.mfcc(signal.astype(float), rate, nfft=nfft)
    assert len(theirs) - len(ours) == 1  # It pads a last frame.
    assert_allclose(ours, theirs[:-1], atol=2e-3)


@pytest.mark.parametrize("rate", [8000, 16000])
def test_mfcc_equals_kaldi(speech, rate):
    knf = pytest.importorskip("kaldi_native_fbank")
    signal = 32768 * (speech(rate, pause=0.5) + 0.01)
    options = knf.MfccOptions()
    options.frame_opts.samp_freq, options.frame_opts.dither = rate, 0
    options.mel_opts.num_bins, options.use_energy = 23, False
    kaldi = knf.OnlineMfcc(options)
    kaldi.accept_waveform(rate, signal)
    kaldi.input_finished()
    theirs = [kaldi.get_frame(t) for t in range(kaldi.num_frames_ready)]
    assert_allclose(Mfcc(sample_rate=rate).cepstra([signal])[0], theirs, atol=2e-3)


def test_psf_uses_whole_windowed_frames_at_a_high_rate(speech):
    signal = speech(48000).astype(float)
    offset = signal[: 168 * 480].mean()  # One step for each whole frame.
    expected = psf.mfcc(signal - offset, 48000, nfft=2048, winfunc=np.hamming)[:-1]
    plain, barely_warped = Psf(sample_rate=48000).warped_cepstra([signal], [1, 1 + 1e-9])
    assert_allclose(plain[0], expected, atol=1e-4)
    assert_allclose(barely_warped[0], expected, atol=2e-3)


def test_plp_is_the_cepstrum_of_an_all_pole_model(speech):
    frontend, signal = Plp(lifter=0), speech()
    energies = frontend._energies(signal, (1.0,))[0, :, :-1]
    loudness = (energies * equal_loudness(frontend.corners()[1:-1])) ** (1 / 3)
    for bands, ours in zip(loudness[::9], frontend.cepstra([signal])[0][::9], strict=True):
        lags = np.fft.irfft(np.pad(bands, 1, mode="edge"))[:13]
        predictor = solve_toeplitz(lags[:-1], lags[1:])
        gain = lags[0] - predictor @ lags[1:]
        spectrum = gain / np.abs(np.fft.rfft([1, *-predictor], 4096)) ** 2
        assert_allclose(ours, np.fft.irfft(np.log(spectrum))[:13], atol=1e-5)


@pytest.mark.parametrize("frontend", [Mfcc(), Plp(), Psf()], ids=["mfcc", "plp", "psf"])
@pytest.mark.parametrize("planted", [0.88, 1.1])
def test_vtln_recovers_a_scaled_vocal_tract(vowel, frontend, planted):
    formants = np.array([600, 1500, 2500, 3500])
    (reference,) = frontend.cepstra([vowel(formants, pitch=60)])
    warps = np.linspace(0.8, 1.2, 21)
    candidates = frontend.warped_cepstra([vowel(formants / planted, pitch=60 / planted)], warps)
    distances = [np.square(cepstra - reference)[:, 1:].sum() for (cepstra,) in candidates]
    assert warps[np.argmin(distances)] == pytest.approx(planted, abs=0.021)


def test_frames_stay_on_the_grid_when_a_step_is_not_whole_samples():
    signal = 1e-4 * np.random.default_rng(0).normal(size=22050 * 10)
    signal[22050 * 9 + 275] = 1  # The middle of frame 900.
    assert Mfcc(sample_rate=22050).cepstra([signal])[0][:, 0].argmax() == 900


def test_mfcc_needs_no_slow_import():
    script = (
        "import sys, numpy, asrcov.frontend as f, asrcov.parallel;"
        "f.Mfcc().features([numpy.ones(800)]);"
        "print(*{'scipy.signal', 'scipy.fft', 'dask', 'tqdm'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", script]).strip()


@pytest.mark.parametrize("settings", [{}, {"filters": "psf", "bands": 26}, {"bands": 60}])
def test_sparse_filters_equal_the_whole_matrix_product(settings):
    frontend, warps = Mfcc(**settings), (0.86, 1.0, 1.14)
    signal = np.random.default_rng(0).standard_normal(50_000, np.float32)
    power = np.hstack(list(power_spectra(signal, 16000, frontend._window, True))).T
    for warp, energies in zip(warps, frontend._energies(signal, warps), strict=True):
        expected = np.c_[power @ frontend._triangles(warp), power.sum(axis=1) / 512]
        np.testing.assert_allclose(energies, expected, rtol=1e-5)
