"""Finds stuck particles: those that stand still where the tracks around them pass by.

A speck on a window is seen in every frame, so it outweighs the tracers near it and draws any fit
to itself. Hence it is judged before the fit, and by votes instead of samples:

1. The *suspects* are slow tracks, and piles of samples in one spot, whatever their labels.
2. The *voters* are the nearest other tracks: one vote for a track, at most one for a grid cell.
3. A trimmed linear regression of their velocities gives the *stream* at the suspect, which goes
   to zero at a wall or in a vortex's core. Its residuals are turbulence and noise.
4. A suspect with voters on all sides is stuck if it lags far outside their scatter, or rests for
   longer than turbulence can explain.
5. Where its like are acquitted, the fluid is still at times, and so it is acquitted too.
6. False tracks come in knots, so single samples that lag beside a stuck particle go with it.

The constants were set on advected tracers and on the orifice's knot. In doubt, they acquit.
"""

from .finding import Stuck, find_stuck

__all__ = ["Stuck", "find_stuck"]
