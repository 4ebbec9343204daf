"""Automatic resolution: layers of ever smaller patches, kept only where the data ask for it."""
