"""The exception that rbfcore raises, and the check of a number."""

from numbers import Real

import numpy as np

from .wording import option


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the remedy."""


def require_number(value: object, name: str, above: float, most: float, remedy: str) -> None:
    """`name` is the keyword."""
    if not (isinstance(value, Real) and above < float(value) <= most and np.isfinite(float(value))):
        raise InputError(f"{option(name)} is {value!r}: give {remedy}.")
