"""The places that the samples support."""
