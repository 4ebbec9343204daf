"""Array routines that know nothing of flows. Points are (d, n)."""
