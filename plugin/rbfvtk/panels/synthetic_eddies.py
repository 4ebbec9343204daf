"""The panel of Synthetic Eddies."""

from ..filters import synthetic_eddies
from .controls import Control, Groups, panel

GROUPS: Groups = {
    "Eddies": [
        Control("TimeResolved", "Follow tracers from frame to frame, or draw each frame anew."),
        Control("NumberOfFrames", "The length of the record. Eddies last about 40 frames."),
        Control("ParticlesPerFrame", "About how many particles are in the box at a time."),
        Control("Seed", "Another seed gives other particles and eddies of the same flow."),
    ]
}


@panel(GROUPS)
class SyntheticEddies(synthetic_eddies.SyntheticEddies):
    pass
