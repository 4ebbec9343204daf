# ParaView with all that the plugin and the command need, without root. See docs/install.md.
# Never pip-install vtk, or this package's extra [vtk], here: it overwrites ParaView's own VTK.
name: rbf-statistics
channels:
  - conda-forge
  - nodefaults
dependencies:
  - paraview>=5.11
  - python>=3.10
  - numpy>=1.24
  - scipy>=1.10
  - matplotlib-base
  - h5py
  - openpyxl
