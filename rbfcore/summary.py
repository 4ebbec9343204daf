"""What a fit tells of its samples."""

from dataclasses import dataclass

from .resolution import Resolution


@dataclass(frozen=True)
class Summary:
    """What became of the rows, and how much they can tell.

    Rows of zero weight are in none of the counts. The defaults stand for what a saved fit of
    format version 1 does not say.
    """

    used: int
    dropped: int  # for NaN or infinity
    strays: int  # far from the flow, or at a placeholder position
    rejected: int  # as spurious vectors, or as those of stuck particles
    grouping: str = "not recorded"  # what was treated as independent, in words
    correlation_time: float | None = None  # in frames: 0 for independent ones, None without any
    effective_samples: float | None = None  # as many independent ones would tell as much
    warnings: tuple[str, ...] = ()
    # For each component, the variance of the given noise over that of the measured fluctuations.
    noise_shares: tuple[float, ...] | None = None
    resolution: Resolution | None = None  # the manual one, with what was chosen filled in
    harmonics: tuple[int, ...] = ()  # of a periodic flow: those that were fitted
