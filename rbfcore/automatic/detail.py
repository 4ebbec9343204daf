"""How fine the detail is that patches have added. Arrays have the patch as their first axis."""

import numpy as np

from ..arrays import Floats
from ..engine.linear import inverse_cholesky
from ..engine.polynomials import Polynomials
from .batch import energy
from .lattice import Lattice
from .stencil import Stencil


def top_energy(basis: Polynomials, fits: Floats, gram: Floats) -> Floats:
    """Σ w |fit|² of the part that needs the two highest degrees."""
    size = Polynomials.of(basis.dimension, basis.degree - 2).size
    lower = inverse_cholesky(gram[:, :size, :size] + 1e-9 * gram[:, :1, :1] * np.eye(size))
    explained = lower @ gram[:, :size] @ fits.swapaxes(1, 2)
    return energy(fits, gram) - (explained**2).sum(axis=(1, 2))


def slope_tensors(lattice: Lattice, gram: Floats, polynomials: Floats) -> Floats:
    """(n, d, d): Σ w ∇φ ∇φᵀ for each of the polynomials (size, n)."""
    basis = Stencil.of(lattice).basis
    lower = basis.lowered.max() + 1  # a derivative has no terms of the top degree
    derivatives = basis.differentiate(np.eye(basis.size), 1).reshape(-1, basis.size, basis.size)
    along_x = np.tensordot(lattice.patch_matrix.T, derivatives[1:, :, :lower].swapaxes(1, 2), 1)
    slopes = along_x[:, None] @ polynomials
    return np.einsum("apsn,bpsn->pnab", slopes, gram[:, :lower, :lower] @ slopes)


def half_wavelengths(lattice: Lattice, tensors: Floats, presence: Floats) -> Floats:
    """Of the finest mode, given the modes' slope tensors and their presence from 0 to 1."""
    squared = (presence * np.trace(tensors, axis1=2, axis2=3)).max(axis=1)
    return np.pi / np.sqrt(np.maximum(squared, (np.pi / lattice.widths.max()) ** 2))
