"""RBF Mean."""

from typing import Any

import rbfcore
from rbfcore.frontend import Samples

from ..arrays import Findings
from .regression import Regression


class RBFMean(Regression):
    """The mean flow of a particle cloud, and its gradient, by regression."""

    LABEL = "RBF Mean"

    def fit(self, samples: Samples, keywords: dict[str, Any]) -> tuple[Any, Findings]:
        return rbfcore.fit(samples.points, samples.values, **keywords), {}
