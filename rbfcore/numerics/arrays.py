"""Names for the array types in annotations."""

from typing import Any

from numpy.typing import NDArray

# The dtype is in the name only: NumPy's stubs lose it in arithmetic, differently in each version.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
