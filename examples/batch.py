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
findings = statistics.GetClientSideObject().GetOutputDataObject(0).GetFieldData()
if findings.HasArray("Error"):
    sys.exit(1)

simple.SaveData(output, statistics)
for name in ("VelocitySource", "SamplesUsed", "SamplesDropped", "ValidFraction"):
    print(f"{name}: {findings.GetAbstractArray(name).GetVariantValue(0).ToString()}")
