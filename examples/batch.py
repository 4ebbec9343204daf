"""Mean flow and Reynolds stress without the GUI.

rbfparaview pvbatch examples/batch.py flow.vti                  # of the synthetic jet
rbfparaview pvbatch examples/batch.py flow.vti frame_*.csv
mpirun -n 4 rbfparaview pvbatch examples/batch.py flow.pvti frame_*.csv
"""

import sys

from paraview import servermanager, simple

if len(sys.argv) < 2 or not hasattr(simple, "RBFReynoldsStress"):
    sys.exit(__doc__)
output, *files = sys.argv[1:]
suffix = ".pvti" if servermanager.ActiveConnection.GetNumberOfDataPartitions() > 1 else ".vti"
if not output.endswith(suffix):
    sys.exit(f"The first argument is the file to write, and must end in {suffix}, not {output!r}.")

particles = simple.PTVReader(FileNames=files) if files else simple.SyntheticJet()
statistics = simple.RBFReynoldsStress(Input=particles)
statistics.UpdatePipeline()

# A filter that fails prints why, but ParaView carries on.
if "Error" in statistics.FieldData.keys():  # noqa: SIM118 (not a dict)
    sys.exit(1)

simple.SaveData(output, statistics)
print(statistics.FieldData["Summary"].GetStringValue(0))
