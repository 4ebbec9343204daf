"""The algorithms that open files."""
