"""The paper's 1D Gaussian process, regressed snapshot by snapshot and as one ensemble.

The paper's 25 Gaussians are evenly spaced and the same for every snapshot, which rbfcore's
placement is not. So these small regressions are written out.
"""

import numpy as np

NODES = np.linspace(0, 1, 301)


def mean(x):
    return x + np.sin(1.5 * np.pi * x) / 6


def draw(snapshots, count, seed):
    """Places and values, both (snapshots, count)."""
    rng = np.random.default_rng(seed)
    variances, modes = np.linalg.eigh(0.01 * np.exp(-12.5 * (NODES - NODES[:, None]) ** 2))
    modes = modes[:, -16:] * np.sqrt(variances[-16:])
    x, amounts = rng.uniform(0, 1, (snapshots, count)), rng.standard_normal((16, snapshots, 1))
    return x, mean(x) + sum(
        a * np.interp(x, NODES, m) for a, m in zip(amounts, modes.T, strict=True)
    )


def basis(x):
    return np.exp(-np.log(2) * ((x[..., None] - np.linspace(0, 1, 25)) / 0.06) ** 2)


def regress(x, values):
    """The weights for each row of x."""
    terms = basis(x)
    gram = terms.swapaxes(1, 2) @ terms
    gram += np.linalg.eigvalsh(gram)[:, -1:, None] / 1e4 * np.eye(25)
    return np.linalg.solve(gram, terms.swapaxes(1, 2) @ values[..., None])[..., 0]


def gaps(total, count, seed=0):
    """Between the average of the regressions and that of the ensemble: weights and mean, in %."""
    x, values = draw(total // count, count, seed)
    average, ensemble = (
        regress(x, values).mean(axis=0),
        regress(x.reshape(1, -1), values.reshape(1, -1))[0],
    )
    pairs = (average, ensemble), (basis(NODES) @ average, basis(NODES) @ ensemble)
    return [100 * np.linalg.norm(a - b) / np.linalg.norm(a) for a, b in pairs]
