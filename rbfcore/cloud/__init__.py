"""Samples made ready: what depends on what, and how much the record can tell."""
