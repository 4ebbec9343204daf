"""The panel of Synthetic Jet."""

from ..filters import synthetic_jet
from .controls import Control, Groups, panel

GROUPS: Groups = {
    "Jet": [
        Control("NumberOfSamples", "The number of particles. The paper has a million."),
        Control("Noise", "Each velocity component is off by a random share of up to this."),
        Control("Seed", "Another seed gives other particles of the same flow."),
    ]
}


@panel(GROUPS)
class SyntheticJet(synthetic_jet.SyntheticJet):
    pass
