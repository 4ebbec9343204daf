"""Importing this refuses a NumPy or a SciPy that is too old, on which a fit would fail obscurely.

pip checks the versions too, but the plugin's zip and a checkout are used without it.
"""

import re

import numpy
import scipy

OLDEST_NUMPY, OLDEST_SCIPY = "1.24", "1.10"


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


if _release(numpy.__version__) < _release(OLDEST_NUMPY) or (
    _release(scipy.__version__) < _release(OLDEST_SCIPY)
):
    raise ImportError(
        f"NumPy {numpy.__version__} or SciPy {scipy.__version__} is too old: install NumPy "
        f"{OLDEST_NUMPY} and SciPy {OLDEST_SCIPY}, or newer. If they came with the system, use a "
        "venv, or for ParaView the conda environment of environment.yml."
    )
