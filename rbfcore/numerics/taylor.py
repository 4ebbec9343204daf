"""Arithmetic on a value stacked with its derivatives.

The first axis of an expansion holds the value, then the d first derivatives, then the d² second
ones, as far as its order goes. A factor of length 1 there counts as a constant.
"""

import numpy as np

from .arrays import Floats


def length(order: int, dimension: int) -> int:
    return sum(dimension**k for k in range(order + 1))


def of_order(order: int, dimension: int) -> slice:
    """Where the derivatives of this order stand."""
    return slice(length(order - 1, dimension), length(order, dimension))


def multiply(a: Floats, b: Floats, dimension: int) -> Floats:
    """The product rule. Axes after the first broadcast."""
    product = a[0] * b
    if len(a) > 1:
        product[1:] += a[1:] * b[0]
    if len(a) > 1 + dimension:
        cross = a[1 : 1 + dimension, None] * b[None, 1 : 1 + dimension]
        product[1 + dimension :] += _flatten(cross + cross.swapaxes(0, 1))
    return product


def compose(derivatives: list[Floats], inner: Floats, dimension: int) -> Floats:
    """The chain rule: f(inner), given f, f' and f'' at inner's value."""
    result = derivatives[1] * inner if len(inner) > 1 else np.empty_like(inner)
    result[0] = derivatives[0]
    if len(inner) > 1 + dimension:
        slope = inner[1 : 1 + dimension]
        result[1 + dimension :] += derivatives[2] * _flatten(slope[:, None] * slope[None])
    return result


def reciprocal(a: Floats, dimension: int) -> Floats:
    inverse = 1 / a[0]
    return compose([inverse, -(inverse**2), 2 * inverse**3], a, dimension)


def squared_norm(offsets: Floats, order: int) -> Floats:
    """The expansion of |x|² at x = offsets (d, ...)."""
    dimension = len(offsets)
    result = np.zeros((length(order, dimension), *offsets.shape[1:]))
    np.einsum("i...,i...->...", offsets, offsets, out=result[0])
    if order > 0:
        result[1 : 1 + dimension] = 2 * offsets
    result[1 + dimension :: 1 + dimension] = 2
    return result


def pull_back(a: Floats, matrix: Floats) -> Floats:
    """Derivatives with respect to u = matrix @ x, as derivatives with respect to x."""
    dimension = len(matrix)
    if len(a) == 1:
        return a
    factors = [matrix.T]
    if len(a) > 1 + dimension:
        factors.append(np.kron(matrix.T, matrix.T))
    result = np.empty((1 + sum(map(len, factors)), *a.shape[1:]))
    result[0] = a[0]
    for order, factor in enumerate(factors, 1):
        old = a[of_order(order, dimension)].reshape(factor.shape[1], a[0].size)
        new = result[of_order(order, matrix.shape[1])].reshape(len(factor), a[0].size)
        np.matmul(factor, old, out=new)
    return result


def _flatten(square: Floats) -> Floats:
    return square.reshape(len(square) ** 2, *square.shape[2:])
