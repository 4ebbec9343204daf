"""The panels of PTV Reader and RBF Fit Reader."""

from dataclasses import replace

from ..readers import fit_reader, ptv_reader
from . import further, groups, quantities
from .controls import Control, Groups, files, node, panel
from .result import RESULT

PARTICLE_FILES = node(
    "ReaderFactory",
    file_description="PTV Particles",
    extensions="csv tsv txt dat tec pv3d mat npy npz h5 hdf5 gz zip nc parquet xlsx xml vec "
    "v3d dump lammpstrj liggghts",
    filename_patterns="ptv_is.* xuap.* trajPoint.* *trajectories*",
)
PTV_GROUPS: Groups = {
    "Files": [
        Control(
            "FileNames",
            "The files to pool. In a script, also folders and patterns.",
            files(),
            attributes={
                "command": "AddFileName",
                "clean_command": "RemoveAllFileNames",
                "repeat_command": "1",
                "number_of_elements": "0",
                "panel_visibility": "never",
            },
        )
    ],
    "Reading": groups.READING,
    "Cleaning": groups.CLEANING,
}
FIT_GROUPS: Groups = {
    "File": [
        Control(
            "FileName",
            "A fit saved by a filter, by rbfstats or by the library.",
            files(),
            attributes={"panel_visibility": "never"},
        )
    ],
    "Derived Quantities": quantities.ALL,
    "Further Statistics": [*further.OUTPUT, further.TIMES],
    # There is no input from which to take the bounds.
    "Sampling": [replace(control, parts=()) for control in groups.SAMPLING],
    "Computation": groups.OUTPUT,
    "Result": RESULT,
}


@panel(PTV_GROUPS, opens=PARTICLE_FILES)
class PTVReader(ptv_reader.PTVReader):
    pass


@panel(FIT_GROUPS, opens=node("ReaderFactory", file_description="RBF Fits", extensions="rbf"))
class RBFFitReader(fit_reader.RBFFitReader):
    pass
