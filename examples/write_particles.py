"""Writes the tutorial's file: 100,000 particles of the synthetic jet, as a PTV program might.

rbfparaview pvpython examples/write_particles.py jet.csv
"""

import sys

import numpy as np

from rbfcore.synthetic import jet_samples

if len(sys.argv) != 2:
    sys.exit(__doc__)
points, velocity = jet_samples(100_000)
# A tracker's noise floor. Without it the still fluid is exactly 0, which the reader warns of.
velocity += np.random.default_rng(1).normal(0, 0.02, velocity.shape)
rows = np.hstack([points, velocity])
np.savetxt(sys.argv[1], rows, fmt="%.6g", delimiter=",", header="x,y,z,u,v,w", comments="")
