"""Every tuned number of the multilevel method, with its reason. Dicts go by the dimension.

Numbers in brackets are equations of docs/multilevel.md. `python -m tests.benchmarks.ablation`
measures what each constant does.
"""

# The patches

DEGREE = {1: 8, 2: 8, 3: 6}  # high, as shrinkage takes away what is not needed; cost limits it
FEWEST_SAMPLES = {1: 12, 2: 20, 3: 30}  # in a patch
MANY_PATCHES = 200  # a level of more makes do with one degree less, for speed,
NOISY = 0.01  # if the residuals are over this share of the values
EMPTY_NODE = 0.01  # the weight (4) of a node with no sample near it: coarser fits may be wild there
PRECISION = 1e-6  # no correction under this, relative to the values, is worth making

# The modes

ISOTROPY = 0.03  # in (8): change across the contours costs at least this share of that along
TENSOR_AVERAGE = 0.1  # of the patch's structure tensor, added where the fit so far is flat (8)
MASS_TERM = 2.0  # in (7): gives the constant a roughness, so that smoothness is finite
# Roughness ties the terms under this degree only loosely to the others, by this factor. So a
# linear or quadratic flow needs few modes.
PLAIN_DEGREES, COUPLING = 3, 0.3
# The ridge (9), as a share of a patch. Rounding errors grow as its inverse, level by level,
# and conditions at points call for many levels of nearly empty patches. So those fits get up to
# MOST_RIDGE, as far as noise hides its bias: on clean data it would cost a digit of accuracy.
RIDGE, MOST_RIDGE, RIDGE_PER_NOISE = 1e-6, 1e-4, 0.1
NOISE_RIDGE = (
    1e-3  # of the components' noise (10): a component without any must not count infinitely
)

# Shrinkage

OWN_VARIANCE = 0.5  # the weight (12) of a mode's own variance, which comes from few folds
PRIOR_ORDERS = 2, 6  # n in (13), of the gentle priors and the steep ones
OUTSTANDING = 14.0  # z² above which a mode passes whatever the priors expected (16)
SHARPENING = 3.0  # the power of a smoothing under 1 by which the gains' odds are raised
# A mode that is over FREE_LEVERAGE times larger in the patch than at its samples may hold this
# share of the residual at most (17). It keeps the fit tame between tracks and at the rim.
LEVERAGE_SHARE, FREE_LEVERAGE = 0.5, 2.0
RISK_TEMPERATURE = 8.0  # in noise variances: the gap in risk (22) at which the odds change by e

# Passes over a patch

MOST_PASSES = 7
PASS_GAIN = 0.7  # another pass follows if the cross-validation score falls to this share (18)
MOST_ABSORBED = (
    0.7  # of the noise, by the fit: beyond it, the residuals say too little of the noise
)
RESIDUAL_FREEDOM = 1.5  # per mode: a patch with less follows its few tracks, and has no other pass

# Selection (20)

EVIDENCE = 1.0  # the log Bayes factor for signal that a patch needs
AGREEMENT = 2.8  # and the agreement (19) between its folds, in standard deviations of chance
REACHABLE_AGREEMENT = 0.7  # of what few groups can reach at most, if that is less
FEWEST_FOLDS = 2.5  # effective ones: with fewer tracks, a patch cannot tell flow from noise
# The tests guard against chance among many patches, and miss a misfit in a quiet part beside a loud
# one. So the few patches with this share of all samples are left to shrinkage alone,
COARSE_SHARE = 0.1
CURVED = 3.0  # if the fit so far is beyond a quadratic by this many noise variances,
SEEN_SHARE = 0.6  # and if this share of their nodes has samples: a coarse grid leaves them free
# Where the folds understate the noise, a patch needs this many independent samples, about two for
# each coefficient, or it would follow single tracks.
PATCH_SAMPLES = 150
VIOLATED = 0.5  # in variances of the fit: a patch whose conditions are off by more is kept

# Refinement (23, 24)

TAIL_NOISE = 12.5  # the top degrees' energy that calls for finer patches, in residual variances,
TAIL_ERROR = 750.0  # or per sample in variances of the fit, which serves where the noise is low,
TAIL_FLOOR = 250.0  # but never under this many times the square of PRECISION
# A patch with this share of all samples, and at least so many, is also judged by its own noise,
# which may be far below the cloud's. It needs so many times that.
LARGE_SHARE, LARGE_SAMPLES, TAIL_OWN_NOISE = 0.02, 300, 12.0
GROSSLY_VIOLATED = 25.0  # in variances of the fit: conditions that are off by more call for finer
NEARLY_ALL = 0.7  # if this share of a level's patches is marked, the rest have probably just missed
MARKED_WEIGHT = 0.2  # a patch is tried if the marked patches have this weight at its centre
# Patches this many times finer meet a demand. Irrational, so no two counts of cells tie with it.
FINER = 1.7**0.5
REFINEMENT_POWER = 0.85  # under 1, so that a direction of weaker demand is refined a little more
OBLIQUE_DEMAND = 0.25  # the correlation between two axes' demands at which the lattice turns
WEAK_DEMAND = 0.003  # of the strongest: an axis with less is no reason to turn
KEPT_VOLUME = 0.6  # of a patch's: a turn that would chop long patches smaller than this is not made

# The scan of the residuals (25)

SCAN_SAMPLES = 12  # in the finest cell
LONE_SCORE = 0.69  # of the most that a cell can score, to stand out alone
LONE_EXCESS, WEAK_EXCESS = (
    0.8,
    3.2,
)  # the excess that is worth a fit, in units of the TAIL constants
# A few samples cannot score high, but they can tower over the noise around them: by this score at
# least, this share of their folds, and so many times that noise.
TOWERING_SCORE, TOWERING_SHARE, TOWERING_NOISE = 3.0, 0.45, 20.0
# Weaker signs count where a block of cells shows them, by so many standard deviations in its
# scores and in its excess. Then those of its cells with this score are refined.
BLOCK_SIDE = {1: 32, 2: 8, 3: 4}
BLOCK_SCORES, BLOCK_EXCESS, BLOCK_MEMBER = 6.0, 3.0, 2.5
REOPEN_CELLS = 4.0  # the width of the patches that are tried there
REOPEN_FINER = 0.75  # of the present width, along some axis, or nothing would be gained
# If so many of them agree on a direction, patches of over so many times the volume, and up to so
# many times as long as wide, take their place.
FEWEST_AGREEING, STRETCH_GAIN, MOST_STRETCH = 8, 3.0, 8.0

# Conditions

SLOPE_LENGTH = 1.5  # in patch widths: what makes slopes comparable with values
SURFACE_POINTS = {1: 20, 2: 24, 3: 10}  # across a patch, as penalties
# While the levels are fitted, a patch's hard rows together weigh this share of its samples, plus
# this many. More would bend coarse patches that cannot yet follow both.
HARD_SHARE, HARD_SAMPLES = 0.03, 30
WEIGHTY_ROW = 100.0  # in samples: the misfit of a lighter row counts for less
LEAST_FREEDOM = 0.02  # that a smooth mode has to obey the conditions, whatever its gain (26)
HARD_POINTS = {1: 4.0, 2: 4.0, 3: 3.0}  # of a surface, across one patch, that are met exactly
BETWEEN_WEIGHT = 100.0  # of each of its other points, where the whole patch weighs 1
SLOPE_COST = 0.1  # of the change that makes them exact, beside its size
# After so many halvings, two surfaces must meet with different velocities, and are let go;
# after so many, a patch may change by more than the misfit that it mends.
HALVINGS_AT_CORNERS, HALVINGS_TO_FORCE = 3, 5

# Tracks that the folds part

# A level follows them if it keeps over so many patches, each of fewer than so many samples, in this
# share of the cloud. The second pair is for small clouds, which never have many patches.
SMALL_PATCHES, SMALL_PATCH_SHARE = ((200, 2000), (20, 600)), 0.3

# Standard errors (27). Another draw would also choose other patches, which the folds' noise does
# not show. These allow for it, and come from repeated draws of several flows.

ERROR_FACTOR = 1.2
STRESS_ERROR_FACTOR = 1.1  # less of the products' signal passes, so they need less
ERROR_FLOOR = 0.04  # of the rms standard error
# Shared eddies put the noise into the same few smooth modes as the flow, and the choice of patches
# then follows it more often. Without this, two standard errors hold the Eddies' mean 9 times in 10.
SHARED_EDDIES_FACTOR = 1.15
