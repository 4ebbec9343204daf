"""The VTK algorithms, one to a file, and their two base classes."""
