"""The tuned numbers of the multilevel method, with their reasons. Dicts go by the dimension.

Numerical guards, limits of memory and the grid of priors stand beside the code that uses them.
Numbers in round brackets are equations of docs/multilevel.md. Square brackets hold what
`python -m tests.benchmarks.ablation` finds: the change of the errors, on average or in a named
case, with the constant halved / doubled, or with its rule off. Single figures move by up to 10%
with any change, and averages by about 1%.
"""

# The patches

# High, as shrinkage takes away what is not needed. [One less +2%, one more +8%]
DEGREE = {1: 8, 2: 8, 3: 6}
FEWEST_SAMPLES = {1: 12, 2: 20, 3: 30}  # in a patch: with fewer, the folds cannot agree [0 / 0]
# A level that tries more patches, or has more cells, makes do with one degree less, if the
# residuals are over this share of the values. [Off: -0.3%, in 14% more time]
MANY_PATCHES, MANY_CELLS, NOISY = 200, 4000, 0.01
# It has two less if so many of those patches, and half, have fewer samples than this.
# [Off: the vessel -2%, in more time. With 300 patches: ring +11%, sphere +13%]
THIN_PATCHES, THIN_SAMPLES = 1000, {1: 0, 2: 0, 3: 1500}
# Or if the tails (23) that called for it come to under so many variances for each of its patches,
# which then have little to find. [Off: 0, and the large jet takes a third longer. Double: jet +2%]
FAINT_TAIL = {1: 0.0, 2: 0.0, 3: 8.0}
# The weight (4) of a node with no sample near it, where coarser fits may be wild.
EMPTY_NODE = 0.01  # [Off: cylinder +12%]
PRECISION = 1e-6  # of the values: smaller corrections are rounding errors of the input [0 / 0]

# The modes

ISOTROPY = 0.03  # in (8): the least cost across contours, beside that along [Off: +20%]
TENSOR_AVERAGE = 0.1  # in (8): gives a direction where the fit so far is flat [Off: +3%]
MASS_TERM = 4.0  # in (7): gives the constant a roughness, so that smoothness is finite [Half: +2%]
# Roughness ties the terms under this degree only loosely to the others, by this factor. So a
# linear or quadratic flow needs few modes. [Off: +4%, channel +20%]
PLAIN_DEGREES, COUPLING = 3, 0.3
# The ridge (9), as a share of a patch. Rounding errors grow as its inverse, level by level,
# and conditions at points call for many levels of nearly empty patches. So those fits get up to
# MOST_RIDGE, as far as noise hides its bias: on clean data it would cost a digit of accuracy.
RIDGE, MOST_RIDGE, RIDGE_PER_NOISE = 1e-6, 1e-4, 0.1  # [+1% / 0; -5% / +1%; 0 / 0]
NOISE_RIDGE = 1e-3  # in (10): a component without noise must not count infinitely [0 / 0]

# Shrinkage

# The weight (12) of a mode's own variance, which comes from few folds.
OWN_VARIANCE = 0.5  # [Off: jet +7%, tracks in 3D +8%]
PRIOR_ORDERS = 2, 6  # n in (13), of the gentle priors and the steep ones [-1.5% / -1%]
# z² above which a mode passes whatever the priors expected (16).
OUTSTANDING = 14.0  # [Off: clean waves +150%, quiet fronts +8%]
SHARPENING = 3.0  # the power of a smoothing under 1 by which the gains' odds are raised
# In noise variances: the gap in risk (22) at which the odds change by e.
RISK_TEMPERATURE = 8.0  # [Off: +3.5%, channel +57%]

# How far to believe that the start has already taken part of the noise. The folds tell it roughly.
TAKEN_NOISE = 0.5

# The smoothest extension (31 to 33)

# A patch with no mode of this leverage has samples all over it, and is left as it is.
UNEVEN_LEVERAGE = 10.0
# Of the first, second and third derivatives. With the third, three planes give a parabola.
BENDING_WEIGHTS = 1.0, 0.1, 0.01
# How much a fit may change at its samples, in the noise of one mode. Five times the least costs the
# pipe 7%. A slab magnifies the noise of slopes across it, and gets so much for each unit of aspect.
NOISE_BUDGETS, SLAB_BUDGET = (0.6, 8.0), 0.3
# And by this share of its tail, which measures what a polynomial cannot follow; but by no more
# than this share of its residuals, or data without noise would lose a digit.
TAIL_BUDGET, RESIDUAL_BUDGET = 0.02, 0.1
# Half of the start is kept where the samples say nothing, if its square there is so many times its
# variance. Far less keeps a coarse level's bias at a rim; far more loses the slope between planes.
TRUSTED_SIGNAL = 1000.0
# On a curved sheet, a polynomial can gain degrees along it through a huge slope across it. So the
# samples count as scattered by this share of half the patch's length.
SHEET_SCATTER = 0.01

# Passes over a patch

MOST_PASSES = 7  # [Off: +3%, cylinder +28%]
PASS_GAIN = 0.7  # another follows if the score (18) falls to this share [Half: cylinder +16%]
MOST_ABSORBED = 0.7  # of the noise, by the fit: keeps 1 - h in (18) away from 0 [0 / 0]

# Selection (20)

# Between a patch's folds (19), in standard deviations of chance. It is the one test that keeps
# wild samples and single tracks out of the fine levels. [-1% / +10%]
AGREEMENT = 2.8
REACHABLE_AGREEMENT = 0.7  # of what few groups can reach, if that is less [Off: four groups +960%]
# The test guards against chance among many patches, and misses a misfit in a quiet part beside a
# loud one. So the few patches with this share of all samples are left to shrinkage alone,
COARSE_SHARE = 0.1  # [Off: +2%, eddies +16%. Half: convection +6%]
CURVED = 3.0  # if the fit is beyond a quadratic by so many variances [Off: uniform stress +15%]
# Where the folds understate the noise, a patch needs this many independent samples, about two for
# each coefficient, or it would follow single tracks.
PATCH_SAMPLES = 150
# In variances of the fit: a patch whose conditions are off by more is kept.
VIOLATED = 0.5  # [Off: +31% with conditions]

# Refinement (23, 24)

TAIL_DEGREES = 2  # an even or an odd profile leaves every other degree empty
# The energy of the top degrees that calls for finer patches, in variances of the residuals;
TAIL_NOISE = 12.5  # [-0.5% / +2%, channel +47%]
TAIL_ERROR = 750.0  # or for each sample, in variances of the fit [Off: faint spot +80%]
TAIL_FLOOR = 250.0  # but never under so many floors F: that ends the levels on clean data [0 / 0]
# A patch with this share of all samples is also judged by its own noise, which may be far below
# the cloud's. It needs so many times that. [Off: quiet beside loud +220%]
LARGE_SHARE, TAIL_OWN_NOISE = 0.02, 12.0
# In variances of the fit: conditions that are off by more call for finer patches.
GROSSLY_VIOLATED = 12.5  # [Double: +13% with conditions]
# A patch is tried if the marked patches have this weight at its centre.
MARKED_WEIGHT = 0.3  # [0.4 beside 0.2: oblique ripples in 3D +15%]
# Under 1, so that a direction of weaker demand is refined a little more.
REFINEMENT_POWER = 0.85  # [Off: clean waves, 0.02% to 0.26%]
# The correlation between two axes' demands at which the lattice turns.
OBLIQUE_DEMAND = 0.25  # [Off: +6%, wakes +79%]
# An axis that is not split keeps its direction if patches are so many times as long along another.
THIN_SLAB = 3.0

# The scan of the residuals (25)

SCAN_SAMPLES = 12  # in the finest cell [+4% / +6%]
# A few samples cannot score high, but they can tower over the noise around them: with this score
# at least, and so many times that noise. [Off: spots +80% to +150%]
TOWERING_SCORE, TOWERING_NOISE = 3.0, 20.0
# Weaker signs count where a block of cells shows them, by so many standard deviations in its
# scores and in its excess.
BLOCK_SIDE = {1: 32, 2: 8, 3: 4}  # [+3% / 0]
BLOCK_SCORES = 6.0  # [Off: ripples +116%]
BLOCK_EXCESS = 3.0  # [Off: the jet takes up to three times as long]
REOPEN_CELLS = 4.0  # the width of the patches that are tried there [Half: spot +43%]
# If so many of them agree on a direction, patches of over so many times the volume, and up to so
# many times as long as wide, take their place. [Off: oblique ripples in 3D +46%]
FEWEST_AGREEING, STRETCH_GAIN, MOST_STRETCH = 8, 3.0, 8.0

# Conditions. Their effects are on the cases that have them.

SLOPE_LENGTH = 1.5  # in patch widths: what makes slopes comparable with values [-2% / 0]
SURFACE_POINTS = {1: 20, 2: 24, 3: 10}  # across a patch, as penalties [0 / -1%]
# While the levels are fitted, a patch's hard rows together weigh this share of its samples. More
# would bend coarse patches that cannot yet follow both. [-7% / +3%]
HARD_SHARE = 0.03
WEIGHTY_ROW = 100.0  # in samples: a lighter, soft row may be missed without a call for patches
LEAST_FREEDOM = 0.02  # that a smooth mode has to obey the conditions, whatever its gain [0 / 0]
# With no more than these for each mode that they see, a patch's samples are too few rather than
# on a grid. Freeing its other modes would make the slopes at a wall noisy.
SAMPLES_PER_MODE = 2.0
HARD_POINTS = {1: 4.0, 2: 4.0, 3: 3.0}  # of a surface, across a patch, met exactly [-1% / 0]
BETWEEN_WEIGHT = 100.0  # of each of its other points, where the whole patch weighs 1 [-1% / +1%]
ROUGH_WEIGHT = 30.0  # of all the points of a rough surface: leaves 3% of a smooth misfit
SLOPE_COST = 0.05  # of the change that makes them exact, beside its size [Double: +5%]
# After so many halvings, two surfaces must meet with different velocities, and are let go;
# after so many, a patch may change by more than the misfit that it mends. [0 / 0]
HALVINGS_AT_CORNERS, HALVINGS_TO_FORCE = 3, 5

# Tracks that the folds part

# A level follows them if it keeps over so many patches, each of fewer than so many samples, in this
# share of the cloud. The second pair is for small clouds, which never have many patches.
SMALL_PATCHES, SMALL_PATCH_SHARE = ((200, 2000), (20, 600)), 0.3

# Standard errors (27). Another draw would also choose other patches, which the folds' noise does
# not show. These allow for it, and come from the coverage in repeated draws of several flows.

ERROR_FACTOR = 1.2
STRESS_ERROR_FACTOR = 1.1  # less of the products' signal passes, so they need less
# The folds' noise is rounded (30) in steps of this share of its size in a cell's quiet parts. That
# moves standard errors by about 1%, where 16 folds leave them uncertain by 18%.
NOISE_STEP = 0.02
ERROR_FLOOR = 0.04  # of the rms standard error
# Shared eddies put the noise into the same few smooth modes as the flow, and the choice of patches
# then follows it more often. Without this, two standard errors hold the Eddies' mean 9 times in 10.
SHARED_EDDIES_FACTOR = 1.15
