#!/bin/sh
# Prints pytest's options that leave out the tests of accuracy on large clouds.
# Running those once is enough, and `make test-vtk` does.
printf -- '--ignore=tests/core/test_%s.py ' automatic awkward bins dependence ensemble further loads pressure trust
