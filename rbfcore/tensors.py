"""Symmetric tensors packed as VTK packs them: XX YY ZZ XY YZ XZ, and XX YY XY in 2D."""

import itertools

import numpy as np

from .numerics.arrays import Floats, Ints

# The row and column of each packed entry, by the number of vector components.
PAIRS = {
    1: ([0], [0]),
    2: ([0, 1, 0], [0, 1, 1]),
    3: ([0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]),
}
SIZE_OF_PACKED = {len(rows): size for size, (rows, _) in PAIRS.items()}
# The three indices of each triple correlation: XXX YYY ZZZ XXY XXZ XYY YYZ XZZ YZZ XYZ.
TRIPLES = {
    1: ([0], [0], [0]),
    2: ([0, 1, 0, 0], [0, 1, 0, 1], [0, 1, 1, 1]),
    3: (
        [0, 1, 2, 0, 0, 0, 1, 0, 1, 0],
        [0, 1, 2, 0, 0, 1, 1, 2, 2, 1],
        [0, 1, 2, 1, 2, 1, 2, 2, 2, 2],
    ),
}
SIZE_OF_TRIPLES = {len(first): size for size, (first, _, _) in TRIPLES.items()}


def products(vectors: Floats, out: Floats | None = None) -> Floats:
    """(n, c) vectors to their packed outer products."""
    rows, columns = PAIRS[vectors.shape[1]]
    packed = np.empty((len(vectors), len(rows))) if out is None else out
    for entry, (i, j) in enumerate(zip(rows, columns, strict=True)):
        np.multiply(vectors[:, i], vectors[:, j], out=packed[:, entry])
    return packed


def pack(matrices: Floats) -> Floats:
    """(..., c, c) to (..., packed)."""
    rows, columns = PAIRS[matrices.shape[-1]]
    return matrices[..., rows, columns]


def unpack(packed: Floats) -> Floats:
    """(..., packed) to (..., c, c)."""
    return packed[..., entry_table(SIZE_OF_PACKED[packed.shape[-1]])]


def entry_table(size: int) -> Ints:
    """(c, c): where each entry of the matrix stands in the packed form."""
    rows, columns = PAIRS[size]
    table = np.empty((size, size), dtype=np.int64)
    table[rows, columns] = table[columns, rows] = np.arange(len(rows))
    return table


def triple_table(size: int) -> Ints:
    """(c, c, c): likewise, for the triple correlations."""
    table = np.empty((size,) * 3, dtype=np.int64)
    for order in itertools.permutations(TRIPLES[size]):
        table[order] = np.arange(len(order[0]))
    return table


def norm_weights(entries: int) -> Floats:
    """Factors that give packed tensors the Frobenius norm, which a rotation leaves alone."""
    rows, columns = PAIRS[SIZE_OF_PACKED[entries]]
    return np.where(np.equal(rows, columns), 1.0, np.sqrt(2.0))
