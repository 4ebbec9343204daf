"""The paper's method, written down literally: the oracle for the fast path."""

import itertools

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import qmc


class Literal:
    """`dirichlet` is (points, values); `solenoidal` holds hard points; `penalty` is α_∇."""

    def __init__(
        self, points, values, resolution, weights=1.0, dirichlet=None, solenoidal=None, penalty=0.0
    ):
        low, size = points.min(axis=0), np.ptp(points, axis=0)
        counts = np.broadcast_to(resolution.patches, size.shape)
        self.centres = low + size / counts * (
            np.array(list(itertools.product(*map(range, counts)))) + 0.5
        )
        self.reach = np.linalg.norm(size / counts) / 2 * (1 + resolution.overlap)
        self.c2 = np.log(2) / resolution.radius**2
        sites = low + size * qmc.Halton(len(size), scramble=False).random(resolution.bases)
        self.sites = [sites[np.linalg.norm(sites - c, axis=1) < self.reach] for c in self.centres]
        self.weights = []
        for patch, window in enumerate(self.windows(points) * np.sqrt(weights)):
            held, components = window > 0, values.shape[1]
            basis = window[held, None] * self.basis(patch, points[held])
            gram = basis.T @ basis
            gram += np.linalg.eigvalsh(gram)[-1] / resolution.max_condition * np.eye(len(gram))
            matrix = block_diag(*[gram] * components)
            right = [(basis.T @ (window[held, None] * values[held])).T.ravel()]
            if penalty:
                divergence = window[held, None] * np.hstack(self.slopes(patch, points[held]))
                matrix += penalty * divergence.T @ divergence
            rows = [np.zeros((0, len(matrix)))]
            if dirichlet is not None:
                inside = self.windows(dirichlet[0])[patch] > 0
                rows.append(block_diag(*[self.basis(patch, dirichlet[0][inside])] * components))
                right.append(dirichlet[1][inside].T.ravel())
            if solenoidal is not None:
                inside = self.windows(solenoidal)[patch] > 0
                rows.append(np.hstack(self.slopes(patch, solenoidal[inside])))
                right.append(np.zeros(inside.sum()))
            rows = np.vstack(rows)
            system = np.block([[matrix, rows.T], [rows, np.zeros((len(rows),) * 2)]])
            solution = np.linalg.solve(system, np.concatenate(right))[: len(matrix)]
            self.weights.append(solution.reshape(components, -1).T)

    def windows(self, x):
        q = np.linalg.norm(x - self.centres[:, None], axis=2) / self.reach
        wendland = np.maximum(1 - q, 0) ** 4 * (4 * q + 1)
        return wendland / wendland.sum(axis=0)

    def basis(self, patch, x):
        return np.exp(-self.c2 * ((x[:, None] - self.sites[patch]) ** 2).sum(axis=2))

    def slopes(self, patch, x):
        offsets = (x[:, None] - self.sites[patch]).transpose(2, 0, 1)
        return -2 * self.c2 * offsets * self.basis(patch, x)

    def __call__(self, x):
        fits = [self.basis(patch, x) @ w for patch, w in enumerate(self.weights)]
        return np.einsum("pm,pmc->mc", self.windows(x), fits)

    def gradient(self, x):
        fits = [self.slopes(patch, x) @ w for patch, w in enumerate(self.weights)]
        return np.einsum("pm,pdmc->mcd", self.windows(x), fits)
