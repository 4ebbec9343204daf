"""The controls of the panels, which are also the options of the command."""

from ..filters import bin_estimator, rbf_reynolds_stress
from ..filters.follower import FIT_TYPES
from ..filters.regression import CONSTRAINTS, RESOLUTIONS
from ..filters.sampler import PARTICLE_TYPES, WALL_TYPES
from ..settings import AUTOMATIC
from .controls import Control, Port, choices, files, from_input, node, when

_TABLES_ONLY = node(
    "PropertyWidgetDecorator",
    type="InputDataTypeDecorator",
    mode="visibility",
    name="vtkDataSet",
    exclude=1,
)
_MANUAL = when("Resolution", "Manual")
_CHOSEN = "0 chooses it by the error on held-out samples."

INPUT = Port(
    "Input",
    "Particles: points, a table or blocks of them. All time steps are pooled.",
    PARTICLE_TYPES,
)
FIT = Port("Input", "An RBF filter, or a saved fit.", FIT_TYPES)

PARTICLES = [
    Control(
        "VelocityArray",
        "The velocity vector. Automatic looks for the usual names, of a vector or of columns.",
        listed=True,
    ),
    *(
        Control(
            f"{letter}Column",
            f"The column that holds the {letter.lower()} coordinate.",
            listed=True,
            advanced=True,
            shown=_TABLES_ONLY,
        )
        for letter in "XYZ"
    ),
    *(
        Control(
            f"{letter}Column",
            f"The column or scalar array that holds the velocity along {axis}.",
            listed=True,
            advanced=True,
            shown=when("VelocityArray", AUTOMATIC),
        )
        for letter, axis in zip("UVW", "xyz", strict=True)
    ),
    Control(
        "WeightArray",
        "How much each sample counts, zero or more.",
        listed=True,
        advanced=True,
    ),
]

TRACKED_PARTICLES = [
    *PARTICLES,
    Control(
        "GroupByTrack",
        "Use the track ids to tell which samples depend on each other. Without them, that is "
        "found from the frames, the order of the rows and the samples themselves.",
        advanced=True,
    ),
    Control(
        "TrackArray",
        "The track id of each sample. Automatic takes TrackId or the like, where there is one.",
        listed=True,
        advanced=True,
        shown=when("GroupByTrack", 1),
    ),
    Control(
        "FrameArray",
        "What tells the frames apart: an array of frame numbers or times, 'Time Steps' or "
        "'None'. Automatic takes Frame, else a time column, else the time steps.",
        listed=True,
        advanced=True,
    ),
    Control(
        "RejectOutliers",
        "Leave out spurious vectors, far beyond the local fluctuations, and stuck particles. "
        "The field array SamplesRejected counts them.",
    ),
]

RESOLUTION = [
    Control(
        "Resolution",
        "Automatic is our multilevel polynomial regression with empirical-Bayes shrinkage: it has "
        "no RBF, and finds how fine the fit can be, place by place. Manual is the RBF regression "
        "of Ratz & Mendez, with one size of Gaussians. Both blend patches by a partition of unity.",
        choices(RESOLUTIONS),
    ),
    Control(
        "Smoothing",
        "1 is what the data suggest. Above 1 is smoother, below 1 sharper and noisier.",
        shown=when("Resolution", AUTOMATIC),
    ),
    Control(
        "BasisRadius",
        "The distance at which a Gaussian falls to one half, in the unit of the positions. "
        + _CHOSEN,
        shown=_MANUAL,
    ),
    Control("BasisCount", f"The number of Gaussians in the whole box. {_CHOSEN}", shown=_MANUAL),
    Control("PatchCounts", f"The number of patches along x, y and z. {_CHOSEN}", shown=_MANUAL),
    Control(
        "PatchOverlap",
        "The share by which patches are wider than the least that covers the box.",
        advanced=True,
        shown=_MANUAL,
    ),
    Control(
        "ConditionLimit",
        "The largest condition number of a patch's system. Lower is smoother.",
        advanced=True,
        shown=_MANUAL,
    ),
]

PHYSICS: list[Control | Port] = [
    Control(
        "Constraints",
        "What the mean flow is known to obey. A penalty acts at the samples; "
        "Hull also makes the divergence zero at points on the cloud's boundary.",
        choices(CONSTRAINTS),
    ),
    Port(
        "Walls",
        "A surface or curve on which the velocity is known and the stress vanishes.",
        WALL_TYPES,
        index=1,
    ),
    Control(
        "WallVelocityArray",
        # Typed in, as a list would know the walls' arrays only after a first fit without it.
        "The name of the point array of Walls that holds their velocity. Empty means no slip.",
        advanced=True,
    ),
]

SAMPLING = [
    Control(
        "SamplingDimensions",
        "The number of nodes along x, y and z. A 0 is chosen to give near-cubic cells.",
    ),
    Control("UseInputBounds", "Sample the box of the cloud.", advanced=True),
    Control(
        "SamplingBounds",
        "The minimum and maximum of x, y and z. Make a pair equal to get a plane.",
        [node("BoundsDomain", from_input(), name="bounds")],
        shown=when("UseInputBounds", 0),
    ),
]

BIN_DIAMETER = "In the unit of the positions. 0 chooses it from the seeding density."

THREADS = Control("NumberOfThreads", "0 uses the machine's cores.", advanced=True)

STRESS = [
    Control(
        "StressMethod",
        "Bin-Free regresses the products of the fluctuations. Binned Single averages them in "
        "bins, and Binned Double regresses those averages.",
        choices(rbf_reynolds_stress.METHODS),
        advanced=True,
    ),
    Control(
        "BinDiameter",
        BIN_DIAMETER,
        shown=when("StressMethod", rbf_reynolds_stress.BIN_FREE, inverse=True),
    ),
    Control(
        "PositiveStress",
        "Keep every stress tensor positive semi-definite. "
        "Automatic is on under automatic resolution and off under manual.",
        choices(rbf_reynolds_stress.POSITIVE),
        advanced=True,
    ),
    Control(
        "SubtractNoise",
        "Take the variance of the measurement noise out of the normal stresses. "
        "Its share of each is reported either way.",
        advanced=True,
    ),
    Control(
        "VelocityNoise",
        "The rms noise of the velocity along x, y and z, in its unit after reading. "
        "All 0 takes the point array VelocityNoise, which is estimated from tracks in reading.",
        advanced=True,
    ),
]


BINS = [
    Control(
        "Method",
        "Gaussian weights the samples by their distance from the node, Top-Hat weights them "
        "equally, and Polynomial fits a quadratic to them.",
        choices(bin_estimator.METHODS),
    ),
    Control("BinDiameter", BIN_DIAMETER),
    Control("MinimumCount", "Nodes whose bin has fewer samples are hidden.", advanced=True),
]

OUTPUT = [
    Control(
        "ComputeStandardErrors",
        "Add arrays of the random error of the result. Smoothing bias is not part of it.",
        advanced=True,
    ),
    Control(
        "ExactDerivatives",
        "Differentiate the blended field itself, instead of blending the patches' derivatives, "
        "which is smoother.",
        advanced=True,
    ),
]

SAVE_FIT = Control(
    "SaveFit",
    "A file, ending in .rbf, that is written after each fit. It can be opened and sampled on any "
    "grid without the particles.",
    files(),
    advanced=True,
    hints=[node("AcceptAnyFile"), node("FileChooser", extensions="rbf", file_description="Fits")],
)

COMPUTATION = [*OUTPUT, SAVE_FIT, THREADS]

PROFILE = [
    Control(
        "Components",
        "The curves of the chart. Automatic takes the main component of the mean, its normal "
        "stress, and its shear stress along the line. Others are named as the table's columns, "
        "such as MeanVelocity_Y or TKE.",
        listed=True,
        hints=[node("WidgetHeight", number_of_rows=6)],
        attributes={
            "command": "SetComponentStatus",
            "clean_command": "RemoveAllComponents",
            "repeat_command": "1",
            "number_of_elements": "2",
            "number_of_elements_per_command": "2",
            "element_types": "2 0",
            "default_values": f"{AUTOMATIC};1",
            "default_values_delimiter": ";",
        },
    ),
    Control("NumberOfPoints", "The number of points along the line.", advanced=True),
]


READING = [
    Control(
        "FrameRate",
        "Frames per second, for velocities that are derived from tracks or stored per frame. "
        "0 leaves them per frame, unless the files hold times.",
    ),
    Control(
        "LengthUnit",
        "The unit of the files' positions, such as mm or px, or its size in metres. "
        "Empty takes what the files state. Known units are converted to metres.",
    ),
    Control(
        "VelocityUnit",
        "The unit of the files' velocities, such as mm/s or px/frame, or its size in m/s. "
        "Empty takes what the files state.",
    ),
    Control(
        "Columns",
        "Where the names do not tell: all columns in order, as 'frame, x, y, , u, v', or roles "
        "by name or index from 0, as 'x=east, y=north, track_id=0'.",
    ),
    Control(
        "TrackSmoothing",
        "An odd number of samples over which velocities are fitted, where they are derived from "
        "tracks. 0 does not smooth.",
        advanced=True,
    ),
]

CLEANING = [
    Control(
        "FrameRange",
        "The first and the last frame to keep, as 100:500, 100: or :500. Empty keeps all.",
    ),
    Control("FrameStep", "Keep one frame in so many.", advanced=True),
    Control(
        "MinTrackLength",
        "Drop tracks of fewer samples. This favours slow particles, which stay in view longer.",
        advanced=True,
    ),
    Control(
        "Scale",
        "Multiplies positions and velocities along x, y and z. A negative factor flips the axis.",
        advanced=True,
    ),
    Control("SingleTrack", "Take each file as one long track without an id.", advanced=True),
    Control(
        "UseFlags",
        "Drop the rows that a column such as isValid, flags, mask or Status marks as bad.",
        advanced=True,
    ),
    Control(
        "DropFalseZeros",
        "Drop the zero velocities that some trackers write at the ends of tracks.",
        advanced=True,
    ),
]
