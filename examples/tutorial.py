"""The steps of docs/tutorial.md as a script. Writes profile.csv and profile.png.

rbfparaview pvpython examples/tutorial.py jet.csv
"""

import sys

from paraview import simple

if len(sys.argv) < 2 or not hasattr(simple, "RBFReynoldsStress"):
    sys.exit(__doc__)

particles = simple.PTVReader(FileNames=sys.argv[1:])
statistics = simple.RBFReynoldsStress(Input=particles)
statistics.UpdatePipeline()
if "Error" in statistics.FieldData.keys():  # noqa: SIM118 (not a dict)
    sys.exit(1)  # the filter has printed why

profile = simple.RBFProfile(Input=statistics, Point1=[0, -60, 0], Point2=[0, 60, 0])
simple.SaveData("profile.csv", profile)

chart = simple.CreateView("XYChartView", ViewSize=[800, 450])
simple.Show(profile, chart)
simple.SaveScreenshot("profile.png", chart)
