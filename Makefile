# Each target installs what it lacks; see scripts/setup.sh.
SETUP := scripts/setup.sh
SCREEN := scripts/with-screen.sh
PVPYTHON := $(SCREEN) pvpython --dr
# Only CI insists on what cannot be installed.
UNLESS_CI := test -z "$${CI:-}"

.PHONY: demo test lint test-vtk test-paraview test-paraview-6 test-windows dist states benchmark paper tools paraview-packages paraview-tools

demo:
	@if $(SETUP) paraview; then $(PVPYTHON) examples/demo.py out; \
	else echo "Running the same filters on PyPI's vtk instead." && $(SETUP) vtk && \
		.venv/bin/python examples/demo.py out; fi

# apt and pip work side by side too, once the packages that pip needs are there.
test:
	@$(SETUP) programs
	@scripts/side-by-side.sh paraview-packages lint
	@scripts/side-by-side.sh test-vtk test-paraview

lint: tools
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy

# rbfcore and the filters on the newest NumPy, SciPy and VTK; the wheel and the zip.
test-vtk: tools
	$(SCREEN) .venv/bin/pytest -q

# rbfcore again, on ParaView's NumPy, SciPy and MPI (on Debian 12, the oldest that we support);
# then the filters, panels, states and examples inside ParaView.
test-paraview: paraview-tools
	@if $(SETUP) paraview; then scripts/test-in-paraview.sh; \
	else echo "The tests inside ParaView were not run."; fi

# The same on Debian testing's ParaView, in a folder of its own. It needs root, and is not in CI.
test-paraview-6: paraview-tools
	scripts/in-debian.sh forky sh -c '$(SETUP) paraview && $(SETUP) mpi && scripts/test-in-paraview.sh'

# rbfcore, the filters and the command on Windows' binaries, under Wine. It is not in CI.
test-windows:
	scripts/test-windows.sh

dist:
	@$(SETUP) pip
	.venv/bin/python scripts/make_dist.py dist

states:
	@$(SETUP) paraview
	for name in jet comparison sphere wake; do $(PVPYTHON) scripts/make_states.py $$name || exit; done

benchmark:
	@$(SETUP) spicy
	.venv-benchmark/bin/python -m tests.benchmarks.accuracy
	.venv-benchmark/bin/python -m tests.benchmarks.clouds
	.venv-benchmark/bin/python -m tests.benchmarks.dependence
	.venv-benchmark/bin/python -m tests.benchmarks.pressure
	.venv-benchmark/bin/python -m tests.benchmarks.further
	.venv-benchmark/bin/python -m tests.benchmarks.speed
	.venv-benchmark/bin/python -m tests.benchmarks.wait

paper: tools
	.venv/bin/python -m tests.benchmarks.paper

benchmark paper: export PYTHONPATH := plugin

tools:
	@$(SETUP) programs
	@$(SETUP) tools

paraview-packages:
	@{ $(SETUP) paraview && $(SETUP) mpi; } || $(UNLESS_CI)

paraview-tools: tools paraview-packages
	@$(SETUP) pytest || $(UNLESS_CI)
