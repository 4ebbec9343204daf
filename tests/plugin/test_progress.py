"""One progress bar, and an abort that is not remembered."""

import numpy as np
import pytest

from rbfvtk import BinEstimator, RBFMean, RBFReynoldsStress
from tests.plugin.support import cloud, connect, output_of, planar_flow, result_of

PARTICLES = cloud(*planar_flow(600))


@pytest.mark.parametrize(
    ("kind", "properties"),
    [
        (BinEstimator, {}),
        (RBFMean, {"Resolution": "Manual", "BasisCount": 0, "PatchCounts": (0, 0, 0)}),
        (RBFReynoldsStress, {"RejectOutliers": True}),
    ],
)
def test_the_bar_runs_once_from_start_to_end(kind, properties, monkeypatch):
    monkeypatch.setattr("rbfcore.parallel.team.REPORT_SECONDS", 0.002)
    algorithm, shown = connect(kind, PARTICLES, **properties), []
    algorithm.AddObserver("ProgressEvent", lambda caller, _: shown.append(caller.GetProgress()))
    for _ in range(2):  # the second only samples again
        algorithm.Update()
        assert shown[0] == 0 and shown[-1] == 1 and np.diff(shown).min() > -1e-12
        algorithm.SetSamplingDimensions(200, 200, 1)
        shown.clear()


@pytest.mark.parametrize("stage", ["Reading", "Fitting the stress", "Sampling"])
def test_a_filter_runs_again_after_an_abort(stage, messages, monkeypatch):
    monkeypatch.setattr("rbfcore.parallel.team.REPORT_SECONDS", 0)
    algorithm, texts = connect(RBFReynoldsStress, PARTICLES), []

    def abort(caller, event):
        texts.append(caller.GetProgressText() or "")
        if texts[-1].startswith(stage):
            caller.SetAbortExecute(1)

    observer = algorithm.AddObserver("ProgressEvent", abort)
    assert output_of(algorithm).GetNumberOfPoints() == 0
    assert messages.take() == ["RBF Reynolds Stress: Stopped before the result was complete."]
    assert [text for text in texts if text][-1].startswith(stage)
    algorithm.RemoveObserver(observer)
    assert result_of(algorithm).valid.mean() > 0.9
