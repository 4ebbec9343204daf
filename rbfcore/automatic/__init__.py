"""Automatic resolution: layers of ever smaller patches, each kept only where the data ask for it."""
