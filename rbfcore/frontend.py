"""What a front end, such as the plugin, needs besides the calls of `rbfcore` itself.

Front ends import nothing else of the solver, so its modules can move.
"""

from .bins import BinStatistics, grid_gradient, suggest_diameter
from .cloud.bounds import find_volumes
from .cloud.samples import Samples, check_samples, extent, finite_rows, place_codes
from .numerics.arrays import Bools, Floats, Ints
from .numerics.cells import even_side
from .parallel.limits import require_memory
from .parallel.team import Progress, Team, spans
from .readers import units
from .readers.groups import track_groups
from .readers.names import POSITIONS, SCALARS, VELOCITIES, keys, parse
from .readers.options import Columns, Options
from .readers.paths import expand, pattern_of
from .storage.archive import is_saved_fit
from .storage.files import Replacement, check_writable, replacing
from .wording import Vocabulary, cloud_extent, cloud_size, format_point, option, setting, speaking

__all__ = [
    "BinStatistics",
    "Bools",
    "Columns",
    "Floats",
    "Ints",
    "Options",
    "POSITIONS",
    "Progress",
    "Replacement",
    "SCALARS",
    "Samples",
    "Team",
    "VELOCITIES",
    "Vocabulary",
    "check_samples",
    "check_writable",
    "cloud_extent",
    "cloud_size",
    "even_side",
    "expand",
    "extent",
    "find_volumes",
    "finite_rows",
    "format_point",
    "grid_gradient",
    "is_saved_fit",
    "keys",
    "option",
    "parse",
    "pattern_of",
    "place_codes",
    "replacing",
    "require_memory",
    "setting",
    "spans",
    "speaking",
    "suggest_diameter",
    "track_groups",
    "units",
]
