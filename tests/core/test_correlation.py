"""The measures of dependence, each against a process whose answer is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from rbfcore.cloud.dependence.correlation import (
    centred,
    correlation_time,
    labels_in_windows,
    mean_design_effect,
    serial_correlation,
)
from rbfcore.cloud.dependence.drift import drifts


def autoregression(steps, memory, windows=20, seed=0):
    """The window, the step and a value (n, 1) of unit variance, for each step in each window."""
    kept = np.exp(-1 / memory)
    kicks = np.random.default_rng(seed).standard_normal((windows, steps + 500))
    values = lfilter([np.sqrt(1 - kept**2)], [1, -kept], kicks)[:, 500:]
    return *np.indices(values.shape).reshape(2, -1), values.reshape(-1, 1)


@pytest.mark.parametrize("correlation", [0, 0.3, 1])
def test_the_design_effect_of_clusters_is_kishs(correlation):
    rng, rows = np.random.default_rng(0), np.arange(60_000)
    shared, own = rng.standard_normal((2, len(rows), 2))
    values = np.sqrt(correlation) * shared[rows // 6] + np.sqrt(1 - correlation) * own
    found = mean_design_effect(rows // 600, rows // 6 % 16, values)
    assert found == pytest.approx(1 + 5 * correlation, rel=0.08)


@pytest.mark.parametrize("memory", [3, 30])
@pytest.mark.parametrize("seen", [1, 0.1])
def test_the_memory_of_an_autoregression_is_found(memory, seen):
    columns = autoregression(20_000, memory)
    rows = np.random.default_rng(1).random(len(columns[0])) < seen
    window, steps, values = (column[rows] for column in columns)
    serial = serial_correlation(window, steps, values, reach=1)
    assert serial.correlation == pytest.approx(np.exp(-1 / memory), abs=0.03)
    # The fall is counted from a lag of one, as noise lifts the variance.
    assert correlation_time(window, steps, values) == pytest.approx(memory + 1, rel=0.15)


def test_the_significance_of_no_correlation_is_a_standard_normal():
    found = [serial_correlation(*autoregression(300, 1e-3, 5, s)).deviations for s in range(200)]
    assert np.std(found) == pytest.approx(1, abs=0.15)


def test_uneven_labels_count_for_fewer():
    found = labels_in_windows(np.repeat([0, 1], 4), np.array([0, 1, 2, 3, 0, 0, 0, 1]))
    assert found == pytest.approx([4, 1.6])


def test_drift_is_told_from_memory():
    def alarms(slope):
        found = []
        for seed in range(100):
            window, steps, values = autoregression(800, 10, 6, seed)
            values = centred(window, values + slope * steps[:, None] / 800)
            found.append(drifts(window, steps // 50, values, np.ones_like(values)))
        return np.mean(found)

    assert alarms(0) <= 0.02
    assert alarms(2) > 0.9
