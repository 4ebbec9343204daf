"""What follows from the mean flow and the Reynolds stress, place by place.

Vectors are (m, 3), gradients (m, 3, 3) with [:, i, j] = ∂u_i/∂x_j, and stresses (m, 6), packed as
XX YY ZZ XY YZ XZ. Functions that say so also take fewer dimensions. A gradient may have fewer
coordinates than components, as stereo data has, (m, 3, 2): the missing derivatives count as 0.
NaN marks what is undefined.
"""

import numpy as np
from numpy.typing import ArrayLike

from .cloud.samples import as_floats, finite_rows
from .errors import InputError
from .numerics import lapack
from .numerics.arrays import Floats
from .tensors import SIZE_OF_PACKED, pack, unpack

ON_AXIS = 1e-12  # a radius this small beside the coordinates is rounding, and has no direction


def vorticity(gradient: ArrayLike) -> Floats:
    """The curl, (m, 3). With two components, its part out of the plane, (m,)."""
    g = _square_gradient(gradient)
    spin = g - g.swapaxes(1, 2)
    return spin[:, 1, 0] if g.shape[1] == 2 else spin[:, [2, 0, 1], [1, 2, 0]]


def q_criterion(gradient: ArrayLike) -> Floats:
    """(m,): (|Ω|² - |S|²) / 2, positive where rotation outweighs strain. Also in 2D."""
    g = _square_gradient(gradient)
    return -0.5 * np.einsum("mij,mji->m", g, g)


def production(stress: ArrayLike, gradient: ArrayLike) -> Floats:
    """(m,): -R_ij ∂u_i/∂x_j, the rate at which the mean flow feeds the TKE. Also in 2D."""
    g = _square_gradient(gradient)
    return -np.einsum("mij,mij->m", _stress_for(stress, g), g)


def turbulence_intensity(mean: ArrayLike, stress: ArrayLike) -> Floats:
    """(m,): the rms fluctuation of the 1, 2 or 3 components, over the local mean speed.

    With three, that is √(2k/3) / |u|. It is NaN where the mean is 0 or the TKE negative.
    """
    u = _shaped(mean, "mean", (3,), (2,), (1,))
    variance = np.einsum("mii->m", _stress_for(stress, u)) / u.shape[1]
    speed = np.linalg.norm(u, axis=1)
    return np.sqrt(np.where(variance >= 0, variance, np.nan)) / np.where(speed > 0, speed, np.nan)


def anisotropy(stress: ArrayLike) -> Floats:
    """(m, 6): b_ij = R_ij / 2k - δ_ij / 3. NaN where the TKE is not positive."""
    packed = _shaped(stress, "stress", (6,))
    trace = packed[:, :3].sum(axis=1, keepdims=True)
    return packed / np.where(trace > 0, trace, np.nan) - pack(np.eye(3) / 3)


def lumley_invariants(stress: ArrayLike) -> Floats:
    """(m, 2): II = -b_ij b_ji / 2 and III = det b, of the anisotropy b."""
    b = unpack(anisotropy(stress))
    second, third = np.einsum("mij,mji->m", b, b), np.einsum("mij,mjk,mki->m", b, b, b)
    return np.column_stack([-second / 2, third / 3])


def barycentric_weights(stress: ArrayLike) -> Floats:
    """(m, 3): the shares of one-component, two-component and isotropic turbulence.

    They sum to 1, and serve as red, green and blue. The last is negative for a stress that is not
    positive semi-definite.
    """
    b = anisotropy(stress)
    known, values = finite_rows(b), np.full((len(b), 3), np.nan)
    values[known] = lapack.eigvalsh(unpack(b[known]))
    low, middle, high = values.T
    return np.column_stack([high - middle, 2 * (middle - low), 3 * low + 1])


def cylindrical_basis(points: ArrayLike, origin: ArrayLike, direction: ArrayLike) -> Floats:
    """(m, 3, 3): in rows, the radial, azimuthal and axial unit vectors, a right-handed set.

    The axis runs through `origin` along `direction`. On it the first two rows are NaN.
    """
    x = _shaped(points, "points", (3,))
    start, along = as_floats(origin, "origin"), as_floats(direction, "direction")
    if not (
        start.shape == along.shape == (3,) and np.isfinite([start, along]).all() and any(along)
    ):
        raise InputError(
            "The axis is invalid: give an origin and a direction that is not zero. Each needs "
            f"three finite numbers. The origin is {start.tolist()}, and the direction "
            f"{along.tolist()}."
        )
    axial = along / np.linalg.norm(along)
    around = np.cross(axial, x - start)
    radius = np.linalg.norm(around, axis=1, keepdims=True)
    rounding = ON_AXIS * (np.linalg.norm(x, axis=1, keepdims=True) + np.linalg.norm(start))
    around /= np.where(radius > rounding, radius, np.nan)
    return np.stack([np.cross(around, axial), around, np.broadcast_to(axial, x.shape)], axis=1)


def vector_in(basis: Floats, vector: ArrayLike) -> Floats:
    """(m, 3): the components along the rows of `basis`."""
    u = _shaped(vector, "vector", (3,))
    _require_same_rows(u, basis)
    return np.einsum("mij,mj->mi", basis, u)


def stress_in(basis: Floats, stress: ArrayLike) -> Floats:
    """(m, 6): the components along the rows of `basis`; if cylindrical, rr θθ zz rθ θz rz."""
    return pack(basis @ _stress_for(stress, basis) @ basis.swapaxes(1, 2))


def _shaped(array: ArrayLike, name: str, *shapes: tuple[int, ...]) -> Floats:
    values = as_floats(array, name)
    if values.shape[1:] not in shapes:
        wanted = " or ".join(f"(m, {', '.join(map(str, shape))})" for shape in shapes)
        raise InputError(f"{name} has shape {values.shape}: give {wanted}.")
    return values


def _square_gradient(gradient: ArrayLike) -> Floats:
    """(m, c, c), with zeros for the derivatives across a plane or a line."""
    g = _shaped(gradient, "gradient", (3, 3), (3, 2), (3, 1), (2, 2), (2, 1))
    return np.pad(g, [(0, 0), (0, 0), (0, g.shape[1] - g.shape[2])])


def _stress_for(stress: ArrayLike, partner: Floats) -> Floats:
    """As matrices, with as many rows and components as `partner`."""
    entries = next(count for count, size in SIZE_OF_PACKED.items() if size == partner.shape[1])
    packed = _shaped(stress, "stress", (entries,))
    _require_same_rows(packed, partner)
    return unpack(packed)


def _require_same_rows(first: Floats, second: Floats) -> None:
    if len(first) != len(second):
        raise InputError(
            f"The arrays have shapes {first.shape} and {second.shape}: give one row per place."
        )
