"""What the momentum balance adds to a fit: pressure, wall shear and loads (docs/pressure.md)."""
