"""Mean flow and Reynolds stress without the GUI.

pvpython examples/batch.py flow.vti                  # of the synthetic jet
pvpython examples/batch.py flow.vti frame_*.csv      # of anything that ParaView opens
"""

import runpy
import sys
from pathlib import Path

from paraview import servermanager, simple

runpy.run_path(str(Path(__file__).resolve().parents[1] / "scripts" / "load_plugin.py"))

if len(sys.argv) < 2:
    sys.exit(__doc__)
output, *files = sys.argv[1:]
if not output.endswith(".vti"):
    sys.exit(f"The first argument is the file to write, and must end in .vti, not {output!r}.")

particles = simple.OpenDataFile(files) if files else simple.SyntheticJet()
statistics = simple.RBFReynoldsStress(Input=particles)
statistics.UpdatePipeline()

# A filter that fails prints why, but ParaView carries on.
findings = servermanager.Fetch(statistics).GetFieldData()
if findings.HasArray("Error"):
    sys.exit(1)

simple.SaveData(output, statistics)
for name in ("VelocitySource", "SamplesUsed", "SamplesDropped", "ValidFraction"):
    print(f"{name}: {findings.GetAbstractArray(name).GetVariantValue(0).ToString()}")
