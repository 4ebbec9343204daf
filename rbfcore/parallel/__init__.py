"""Threads, MPI ranks, progress, and the limits of the machine."""
