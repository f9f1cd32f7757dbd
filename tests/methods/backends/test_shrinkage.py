from dataclasses import replace

import numpy as np
import pytest

from asrcov.gaussians import Layout, Mixtures, Stats
from asrcov.methods.backends.emllt import Emllt
from asrcov.methods.backends.facilt import Facilt
from asrcov.methods.backends.full import Full
from asrcov.methods.backends.semitied import SemiTied
from asrcov.methods.backends.spam import Spam


def scarce_task(spread):
    """Return a judge of backends, by the true likelihood of their estimates from few frames."""
    random, size, dim = np.random.default_rng(0), 120, 12
    layout = Layout.of([4] * 30)
    roots = np.eye(dim) + spread * random.normal(size=(size, dim, dim))
    roots += spread * random.normal(size=(30, dim, dim))[layout.states]
    counts = np.geomspace(8, 200, size).astype(int)[random.permutation(size)]
    used = np.arange(200)[:, None] < counts[:, None, None]
    rows = used * random.normal(size=(size, 200, dim)) @ roots.mT
    stats = Stats(layout, counts.astype(float), rows.sum(axis=1), rows.mT @ rows)
    start = Mixtures.from_stats(stats).gaussians

    def expected_log_likelihood(backend):
        model = backend.estimate(stats, start)
        scatters = roots @ roots.mT + model.means[:, :, None] * model.means[:, None, :]
        traces = (model.precisions() * scatters).sum(axis=(1, 2))
        return 0.5 * np.average(np.linalg.slogdet(model.precisions())[1] - traces, weights=counts)

    return expected_log_likelihood


@pytest.mark.parametrize("target", ["diagonal", "state"])
@pytest.mark.parametrize("spread", [0.02, 0.08, 0.2])
def test_automatic_tau_is_nearly_the_best_for_unseen_data(target, spread):
    judge = scarce_task(spread)

    def expected_log_likelihood(tau):
        return judge(Full(tau=tau, target=target))

    fixed = [expected_log_likelihood(tau) for tau in np.geomspace(1, 10_000, 20).tolist()]
    assert expected_log_likelihood("auto") > max(fixed) - 0.03
    assert min(fixed) < max(fixed) - 0.5


@pytest.mark.parametrize(
    "backend",
    [
        Spam(basis_size=40, basis_iterations=2),
        Emllt(basis_size=30, iterations=3),
        Facilt(loadings="gaussian", iterations=3),
        SemiTied(level="state", iterations=3),
    ],
    ids=lambda backend: type(backend).__name__,
)
def test_a_structured_backend_is_smoothed_well_by_default(backend):
    judge = scarce_task(0.08)
    fixed = [judge(replace(backend, tau=tau)) for tau in (0, 3, 10, 30, 100)]
    assert judge(backend) > max(fixed) - 0.05
    assert judge(backend) > fixed[0] + 0.1
