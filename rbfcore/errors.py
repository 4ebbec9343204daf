"""The exception that rbfcore raises, and the checks of numbers."""

from numbers import Integral, Real

import numpy as np

from .wording import option


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the remedy."""


def require_number(value: object, name: str, above: float, most: float, remedy: str) -> None:
    """`name` is the keyword."""
    if not (isinstance(value, Real) and above < float(value) <= most and np.isfinite(float(value))):
        raise InputError(f"{option(name)} is {value!r}: give {remedy}.")


def check_order(order: object) -> None:
    if not (isinstance(order, Integral) and order in (2, 3, 4)):
        raise InputError(f"{option('order')} is {order!r}: give 2, 3 or 4, the highest moment.")
