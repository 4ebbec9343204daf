"""RBF Mean."""

from typing import Any

import rbfcore
from rbfcore.arrays import Floats

from ..arrays import Findings
from ..inputs.cloud import Cloud
from ..layout import Layout
from .regression import Regression


class RBFMean(Regression):
    """The mean flow of a particle cloud, and its gradient, by regression."""

    LABEL = "RBF Mean"

    def fit(self, cloud: Cloud, keywords: dict[str, Any]) -> tuple[Any, Findings]:
        return rbfcore.fit(cloud.samples.points, cloud.samples.values, **keywords), {}

    def evaluate(self, fit: Any, x: Floats, layout: Layout) -> dict[str, Floats]:
        return self.mean_arrays(fit, x, layout)
