"""Manual resolution: the paper's Gaussians on Halton points, in spherical Wendland patches."""
