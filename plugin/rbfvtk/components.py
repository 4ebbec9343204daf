"""The names of the components of our arrays."""

from collections.abc import Mapping

from rbfcore.frontend import Floats
from rbfcore.tensors import TRIPLES

VECTOR = list("XYZ")
TENSOR = ["XX", "YY", "ZZ", "XY", "YZ", "XZ"]
TRIPLE = ["".join(VECTOR[axis] for axis in axes) for axes in zip(*TRIPLES[3], strict=True)]
# ParaView would number these, or call them X, Y, Z and XX, YY, ...
NAMES = {
    "Gradient": [f"d{velocity}d{axis}" for velocity in "UVW" for axis in VECTOR],
    "MeanVelocityCylindrical": ["R", "Theta", "Axial"],
    "ReynoldsStressCylindrical": [
        *("RR", "ThetaTheta", "AxialAxial"),
        *("RTheta", "ThetaAxial", "RAxial"),
    ],
    "ReynoldsStressGradient": [f"d{entry}d{axis}" for entry in TENSOR for axis in VECTOR],
    "TripleCorrelation": TRIPLE,
    "TripleCorrelationStandardError": TRIPLE,
    "LumleyInvariants": ["II", "III"],
    "BarycentricColor": ["OneComponent", "TwoComponent", "Isotropic"],
}


def column_names(array: str, width: int) -> list[str]:
    """As ParaView's charts name them."""
    if width == 1:
        return [array]
    usual = {3: VECTOR, 6: TENSOR}.get(width, range(width))
    return [f"{array}_{component}" for component in NAMES.get(array, usual)]


def columns_of(arrays: Mapping[str, Floats]) -> dict[str, Floats]:
    tables = {name: values.reshape(len(values), -1) for name, values in arrays.items()}
    return {
        column: values
        for name, table in tables.items()
        for column, values in zip(column_names(name, table.shape[1]), table.T, strict=True)
    }
