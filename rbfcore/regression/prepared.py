"""A cloud that is ready to regress any values on its points."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..cloud.bounds import Volumes, find_volumes, within
from ..cloud.data import Data, find_signatures, sorted_sites
from ..cloud.dependence.dealer import Grouping
from ..cloud.dependence.grouping import find_grouping
from ..cloud.dependence.survey import Survey
from ..cloud.extremes import extreme_warning, find_extremes, require_range
from ..cloud.flatness import CURVED_SHEET, fitting_frame, is_curved_sheet
from ..cloud.folds import FOLDS, is_even
from ..cloud.frame import Frame
from ..cloud.mask.balls import find_support
from ..cloud.mask.support import Support
from ..cloud.samples import Samples, require_spread
from ..cloud.stuck import find_stuck
from ..constraints.conditions import Conditions, Unsatisfiable
from ..constraints.kinds import Constraint
from ..constraints.translate import Translator
from ..errors import InputError, require_number
from ..numerics.arrays import Bools, Floats
from ..parallel.team import Team
from ..resolution import Resolution
from ..summary import Summary
from ..wording import cloud_extent, format_point, option, setting
from .gaussian.choice import choose_resolution
from .gaussian.regression import GaussianRegression
from .layers import Fit
from .multilevel.regression import fit_multilevel
from .residuals import residuals as find_residuals
from .solution import Solution

CHOICE_SHARE = 0.85  # of the progress of a regression, where its resolution is chosen by trials
NOTABLE_STRAYS = 0.001  # of the rows; fewer are only counted in the summary


@dataclass(frozen=True)
class Options:
    resolution: Resolution | None = None  # None for the multilevel method
    smoothing: float = 1.0
    reject: bool | None = False

    def __post_init__(self) -> None:
        if not isinstance(self.resolution, Resolution | None):
            raise InputError(
                f"resolution is {self.resolution!r}: give rbfcore.Resolution(radius, bases, "
                "patches), or None to find it from the data."
            )
        if self.reject not in (True, False, None):
            raise InputError(f"reject is {self.reject!r}: give True or False.")
        require_number(self.smoothing, "smoothing", 0.0999, 100, "a number from 0.1 to 100")
        if self.resolution is not None and self.smoothing != 1:
            raise InputError(
                f"{option('smoothing')} only steers automatic resolution: leave it at 1, not "
                f"{self.smoothing}, or give {setting('resolution', None)}."
            )

    @property
    def choice_share(self) -> float:
        return 0.0 if self.resolution is None or self.resolution.is_complete else CHOICE_SHARE


@dataclass(frozen=True, eq=False)
class PreparedCloud:
    """The samples' places without the strays, sorted, dealt into folds, and with their mask.

    `solve(data_of(values), rank)` is the local mean of any values. What is learnt on the way, such
    as which samples are spurious, gives a new cloud.
    """

    sites: Data  # with no values
    bounds: Floats  # (2, d), in the user's coordinates
    frame: Frame
    box: Floats  # (2, local d)
    support: Support
    survey: Survey
    grouping: Grouping
    summary: Summary
    options: Options
    team: Team
    error_factor: float = 1.0  # for what the folds are known not to show
    # The last factorisations of the paper's method, which the stress can use again.
    _factorised: list[GaussianRegression] = field(default_factory=list)

    def data_of(self, values: Floats) -> Data:
        """From (n, c), with a row for each of the samples that the cloud was prepared from."""
        return self.sites.with_values(values, self.team)

    def solve(self, data: Data, rank: int, constraints: Sequence[Constraint] = ()) -> Solution:
        cloud = self.resolved_for(data)
        with self.team.stage(self.options.choice_share, 1):
            return cloud.solution(cloud.regress(data, constraints), data, rank)

    def resolved_for(self, data: Data) -> "PreparedCloud":
        """With a choice for all that a manual resolution leaves open."""
        if self.options.resolution is None:
            return self
        with self.team.stage(0, self.options.choice_share):
            chosen = choose_resolution(
                self.options.resolution, data, self.box, self.frame, self.team
            )
        return self.noting(resolution=chosen)

    def keeping_resolution(self, like: Summary | None = None) -> "PreparedCloud":
        """For regressions at the manual resolution of the last one, or of that summary."""
        chosen = (like or self.summary).resolution or self.options.resolution
        return replace(self, options=replace(self.options, resolution=chosen))

    def regress(
        self, data: Data, constraints: Sequence[Constraint] = (), residuals: Floats | None = None
    ) -> Fit:
        """`data` is on this cloud's sites, or on others in its box.

        At automatic resolution, an array for the `residuals` can be given, and is filled.
        """
        conditions = self._conditions(data, constraints)
        try:
            if self.summary.resolution is not None:
                return self._gaussians(data, self.summary.resolution).fit(data, conditions)
            if data.volumes is not None and (parts := _usable_volumes(data, self.team)):
                return self._regress_volumes(data, parts, constraints, residuals)
            return fit_multilevel(data, conditions, self.options.smoothing, self.team, residuals)
        except Unsatisfiable as failure:
            remedy = "" if self.options.resolution is None else "ask for a finer resolution, "
            raise InputError(
                f"The hard constraints cannot all hold: remove some, {remedy}or make them soft "
                f"with a weight. Those near {format_point(self.frame.to_world(failure.point))} "
                "contradict each other, or are too dense for the fit."
            ) from None

    def solution(self, fit: Fit, data: Data, rank: int) -> Solution:
        fit = replace(fit, error_factor=fit.error_factor * self.error_factor)
        units = np.full(len(data.values), data.unit)
        return Solution(self.bounds, self.summary, self.frame, self.support, fit, units, rank)

    def keeping(self, kept: Bools) -> "PreparedCloud":
        """Without the other sites, which count as rejected."""
        sites = self.sites.select(np.flatnonzero(kept))
        used = int(self.team.sum(len(sites)))
        support = replace(find_support(sites, self.team), sides=self.support.sides)
        cloud = replace(self, sites=sites, support=support)
        return cloud.noting(used=used, rejected=self.summary.rejected + self.summary.used - used)

    def noting(self, *warnings: str, **findings: object) -> "PreparedCloud":
        """With these in its summary."""
        changes = findings | {"warnings": (*self.summary.warnings, *warnings)}
        return replace(self, summary=replace(self.summary, **changes))  # type: ignore[arg-type]

    def _conditions(
        self, data: Data, constraints: Sequence[Constraint], is_part: bool = False
    ) -> Conditions:
        squares, count = self.team.sum([np.vdot(data.values, data.values), len(data)])
        translator = Translator(self.frame, self.box, self.support, len(data.values), data.unit)
        return translator.conditions(constraints, np.sqrt(squares / count), is_part)

    def _regress_volumes(
        self, data: Data, parts: list[Data], constraints: Sequence[Constraint], out: Floats | None
    ) -> Fit:
        """Each volume has levels of its own: a patch around them all would be nearly empty."""
        team, fits = self.team, []
        for number, part in enumerate(parts):
            cloud = replace(self, box=part.extent(np.eye(len(part.points)), team))
            if constraints:
                cloud = replace(cloud, support=find_support(part, team))
            conditions = cloud._conditions(part, constraints, True)
            with team.stage(number / len(parts), (number + 1) / len(parts)):
                fits.append(fit_multilevel(part, conditions, self.options.smoothing, team))
        fit = Fit.side_by_side(fits)
        if out is not None:
            find_residuals(data, fit.layers, team, out)
        return fit

    def _gaussians(self, data: Data, resolution: Resolution) -> GaussianRegression:
        last = self._factorised
        if not (last and last[0].serves(data, resolution)):
            last.clear()  # first, to free its memory
            last.append(GaussianRegression(data, self.box, self.frame, resolution, self.team))
        return last[0]


def prepare_cloud(
    samples: Samples,
    options: Options,
    constraints: Sequence[Constraint],
    is_velocity: bool,
    team: Team,
    wave: Floats | None = None,
) -> PreparedCloud:
    """`wave` is a part of the values that is known, and no fluctuation."""
    volumes = find_volumes(samples, team)
    require_spread(bounds := volumes.bounds)
    kept, rows = samples.select(volumes.inside, team), np.flatnonzero(volumes.inside)
    strays = samples.count - kept.count
    warnings = _stray_warnings(strays, samples.count, bounds)
    extreme = find_extremes(kept, volumes.sketch, team)
    if options.reject:
        kept, rows = kept.select(~extreme, team), rows[~extreme]
    elif team.sum(np.count_nonzero(extreme)):
        warnings.append(extreme_warning(kept, extreme, team))
    require_range(kept, team)
    if is_velocity and (stuck := find_stuck(kept, team)).samples:
        warnings.append(stuck.warning(dropped=bool(options.reject)))
        if options.reject:
            kept, rows = kept.select(~stuck.mask, team), rows[~stuck.mask]
    if wave is not None:
        kept = replace(kept, values=kept.values - wave[rows])
    anchors = [one.points for one in constraints if isinstance(one.points, np.ndarray)]
    has_penalty = len(anchors) < len(constraints)
    frame, texts = fitting_frame(kept, volumes, anchors, has_penalty, team)
    warnings += texts
    signatures = find_signatures(kept, frame, team)
    survey = Survey.of(kept, frame, signatures, team)
    grouping = find_grouping(kept, frame, signatures, survey, team)
    del signatures
    sites = sorted_sites(kept, rows, frame, grouping.folds, grouping.doubt, team)
    sites = _with_volumes(sites, volumes, frame, team)
    drawn = volumes.sketch.points
    if is_curved_sheet(frame.to_local(drawn[within(drawn, bounds)]).T):
        sites = replace(sites, on_curved_sheet=True)
        warnings.append(CURVED_SHEET)
    summary = Summary(
        used=kept.count,
        dropped=samples.dropped,
        strays=strays,
        rejected=samples.count - strays - kept.count,
        warnings=tuple(warnings),
    )
    del kept, rows
    box, support = sites.extent(np.eye(len(sites.points)), team), find_support(sites, team)
    return PreparedCloud(
        sites, bounds, frame, box, support, survey, grouping, summary, options, team
    )


def _stray_warnings(strays: int, count: int, bounds: Floats) -> list[str]:
    if strays <= NOTABLE_STRAYS * count:
        return []
    return [
        f"{strays:,} rows were left out, as far from the flow or at a placeholder position. That "
        f"is {strays / count:.1%} of them. {cloud_extent(bounds)}"
    ]


def _with_volumes(sites: Data, volumes: Volumes, frame: Frame, team: Team) -> Data:
    """Volumes are fitted apart if each has enough folds to tell flow from noise."""
    if len(volumes.boxes) == 1:
        return sites
    apart = replace(sites, volumes=frame.to_local(volumes.boxes.mean(axis=1)).T)
    return apart if len(_usable_volumes(apart, team)) == len(volumes.boxes) else sites


def _usable_volumes(data: Data, team: Team) -> list[Data]:
    """The samples of those volumes that have enough folds. A scalar may be missing in others."""
    parts = data.by_volume()
    counts = team.sum([np.bincount(part.folds, minlength=FOLDS) for part in parts])
    return [p for p, own in zip(parts, counts, strict=True) if own.sum() >= FOLDS and is_even(own)]
