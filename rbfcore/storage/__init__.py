"""Saved fits. docs/saved-fits.md has their layout."""
