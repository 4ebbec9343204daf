"""A cloud without its strays, dealt into independent folds and sorted for the regression."""

from dataclasses import dataclass, replace

from ..arrays import Floats
from ..bounds import cloud_bounds, within
from ..engine.data import Data, find_signatures, prepare
from ..engine.frame import Frame, find_frame
from ..field import Summary
from ..samples import Samples, require_spread
from ..team import Team
from .dealer import Grouping
from .grouping import find_grouping
from .stuck import find_stuck
from .survey import Survey


@dataclass(frozen=True, eq=False)
class PreparedCloud:
    bounds: Floats
    frame: Frame
    survey: Survey
    grouping: Grouping
    summary: Summary  # of the rows, before any fit

    def labelled(self, data: Data) -> Data:
        """With what is known of its folds."""
        grouping = self.grouping
        return replace(
            data,
            understatement=grouping.understatement,
            is_doubtful=grouping.is_doubtful,
            unseen_eddies=grouping.unseen_eddies,
        )


def prepare_cloud(
    samples: Samples, is_velocity: bool, reject: bool, team: Team
) -> tuple[PreparedCloud, Data]:
    """The data come apart, so that they can be freed."""
    bounds = cloud_bounds(samples.points, team)
    require_spread(bounds)
    kept = samples.select(within(samples.points, bounds), team)
    strays, warnings = samples.count - kept.count, []
    if is_velocity and (stuck := find_stuck(kept, team)).samples:
        warnings.append(stuck.warning(dropped=reject))
        kept = kept.select(~stuck.mask, team) if reject else kept
    frame = find_frame(kept.points, bounds, team)
    signatures, unit = find_signatures(kept, frame, team)
    survey = Survey.of(kept, frame, signatures, team)
    grouping = find_grouping(kept, frame, signatures, survey, team)
    del signatures
    data = prepare(kept, frame, unit, grouping.folds, team)
    summary = Summary(
        used=kept.count,
        dropped=samples.dropped,
        strays=strays,
        rejected=samples.count - strays - kept.count,
        warnings=tuple(warnings),
    )
    cloud = PreparedCloud(bounds, frame, survey, grouping, summary)
    return cloud, cloud.labelled(data)
