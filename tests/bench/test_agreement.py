"""The benchmark's checks that each peer's output equals ours, at toy size."""

import subprocess
import sys

import numpy as np
import pytest

from scripts.bench.measure import Disagreement, agree


def test_every_installed_peer_agrees(pytestconfig):
    # In a process of its own, because Kaldi's bindings must be imported in one order.
    kinds = ["scoring", "baum_welch", "mfcc", "search"]
    line = [sys.executable, "-m", "scripts.bench", "--quick", "--only", *kinds]
    done = subprocess.run(line, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "| python_speech_features |" in done.stdout
    if skipped := [row for row in done.stdout.splitlines() if "| skipped |" in row]:
        pytest.skip(f"The other peers agree. {' '.join(skipped)}")


@pytest.mark.parametrize("theirs", [[1.0, 2.1], [1.0, np.nan], [[1.0, 2.0]]])
def test_another_output_is_a_disagreement(theirs):
    with pytest.raises(Disagreement):
        agree("scores", [1.0, 2.0], theirs, 0.01)
