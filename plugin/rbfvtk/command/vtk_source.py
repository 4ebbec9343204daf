"""Gives a filter the files of a series as time steps, as ParaView's own readers would."""

from collections import defaultdict
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonDataModel import vtkMultiBlockDataSet
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from rbfcore import InputError

from .. import ranks
from ..arrays import Findings, add_findings, read_findings
from ..inputs.cloud import INHERITED
from ..inputs.columns import Arrays
from ..inputs.upstream import blocks
from .progress import ProgressBar
from .vtk_formats import read_steps
from .vtk_series import Series


class SeriesSource(VTKPythonAlgorithmBase):
    """Each rank reads a run of the frames, and has nothing at the other time steps."""

    def __init__(self, series: Series, bar: ProgressBar) -> None:
        super().__init__(nInputPorts=0, nOutputPorts=1, outputType="vtkMultiBlockDataSet")
        steps: list[list[Any]] = []  # the data sets of each
        held: list[tuple[str, str]] = []  # the name of each file, and those of its point arrays
        with ranks.team() as team:
            share = np.array_split(np.arange(len(series.frames)), team.size)[team.rank]
            for done, index in enumerate(share):
                bar.show(done / len(share), "Reading")
                bar.check()
                read = {path: list(read_steps(path)) for path in series.frames[index]}
                held += [(path.name, names) for path in read for names in _array_names(read[path])]
                parts = zip_longest(*read.values())
                steps += [[data for data in step if data is not None] for step in parts]
            real = [Arrays(b).real_rows() for data in chain(*steps) for b in blocks(data)]
            rows, kept = team.sum([sum(map(len, real)), sum(map(np.count_nonzero, real))]).tolist()
            self.differences = _differences(list(chain(*team.gather(held))))
            counts = team.gather(len(steps))
            stated = team.gather([read_findings(data) for data in chain(*steps)])
            self._inherited = _inherited(list(chain(*stated)))
        self._steps, self._count = dict(enumerate(steps, sum(counts[: team.rank]))), sum(counts)
        files = list(chain(*series.frames))
        self._account: Findings = {
            "Format": f"VTK {', '.join(dict.fromkeys(path.suffix for path in files))}",
            "FilesRead": len(files),
            "RowsInFiles": rows,
            "RowsDropped": rows - kept,
            "ReaderNotes": f"Dropped {rows - kept:,}: hidden, masked or ghost" * (rows > kept),
        }

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        info = outputs.GetInformationObject(0)
        info.Set(self.CAN_HANDLE_PIECE_REQUEST(), 1)
        if self._count > 1:
            info.Set(Pipeline.TIME_STEPS(), list(range(self._count)), self._count)
            info.Set(Pipeline.TIME_RANGE(), [0, self._count - 1], 2)
        return 1

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        step = round(outputs.GetInformationObject(0).Get(Pipeline.UPDATE_TIME_STEP()))
        output = vtkMultiBlockDataSet.GetData(outputs)
        output.Initialize()
        for index, block in enumerate(chain(*map(blocks, self._steps.get(step, [])))):
            output.SetBlock(index, block)
        add_findings(output, self._inherited | self._account)
        return 1


def _array_names(steps: list[Any]) -> set[str]:
    return {", ".join(sorted(Arrays(block).by_name)) for data in steps for block in blocks(data)}


def _differences(held: list[tuple[str, str]]) -> str:
    """Names the files that are unlike the others, as a mesh among particles is. Else it is ""."""
    files = defaultdict(list)
    for file, arrays in held:
        files[arrays].append(file)
    if len(files) < 2 or len(dict(held)) < 2:
        return ""
    kinds = [f"{f[0]} has {a or 'none'} (files: {len(f):,})" for a, f in sorted(files.items())]
    return f"The files differ in their arrays: give only those of particles. {'; '.join(kinds)}."


def _inherited(stated: list[Findings]) -> Findings:
    """Particles that were saved from the PTV Reader still have its units and warnings."""
    values = {n: list(dict.fromkeys(str(s[n]) for s in stated if n in s)) for n in INHERITED}
    for units in (values["LengthUnit"], values["VelocityUnit"]):
        if len(units) > 1:
            raise InputError(f"The files differ in their units, {units}: give those that agree.")
    return {name: "\n".join(texts) for name, texts in values.items() if texts}
