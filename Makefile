# Each target installs what it lacks; see scripts/setup.sh.
SETUP := scripts/setup.sh
PVPYTHON := scripts/with-screen.sh pvpython --dr

.PHONY: demo test lint test-vtk test-paraview states tools

demo:
	@if $(SETUP) paraview; then $(PVPYTHON) examples/demo.py out; \
	else echo "Running the same filters on PyPI's vtk instead." && $(SETUP) vtk && \
		.venv/bin/python examples/demo.py out; fi

test: lint test-vtk test-paraview

lint: tools
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy

# rbfcore and the filters, on the newest NumPy, SciPy and VTK.
test-vtk: tools
	.venv/bin/pytest -q

# The filters again, and their panels, inside ParaView. Only CI insists on having it.
test-paraview: tools
	@if $(SETUP) paraview; then $(SETUP) pytest && \
		PYTHONPATH=.venv-paraview $(PVPYTHON) -m pytest -q tests/plugin; \
	else echo "The tests inside ParaView were not run." && test -z "$${CI:-}"; fi

states:
	@$(SETUP) paraview
	$(PVPYTHON) scripts/make_states.py jet
	$(PVPYTHON) scripts/make_states.py sphere

tools:
	@$(SETUP) tools
