"""Runs the job on every rank, and turns its end into one line and an exit status."""

import json
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rbfcore
from rbfcore.frontend import speaking

from .. import ranks
from ..failures import STOPPED, explain
from ..filters.rbf_reynolds_stress import RBFReynoldsStress
from .console import say
from .flags import Flags
from .job import run_job
from .options import UsageError, parse
from .progress import ProgressBar

# The arguments travel as a quoted literal, so they stay text.
RANK_SCRIPT = """
import json, sys
folders, arguments = json.loads({!a})
sys.path[:0] = [folder for folder in folders if folder not in sys.path]
from rbfvtk.command import launch
launch.statuses.append(launch.run(arguments))
"""
statuses: list[int] = []


def launch(arguments: list[str]) -> int:
    if ranks.count() == 1:
        return run(arguments)
    from paraview import servermanager, simple

    if servermanager.vtkProcessModule.GetProcessModule().GetSymmetricMPIMode():
        return run(arguments)
    # pvbatch runs a script on its first rank only. The others serve pipelines, so give them one.
    folders = [str(Path(__file__).parents[2]), str(Path(rbfcore.__file__).parents[1])]
    source = simple.ProgrammableSource(Script=RANK_SCRIPT.format(json.dumps([folders, arguments])))
    source.UpdatePipeline()
    simple.Delete(source)
    return statuses.pop() if statuses else 1


@speaking(Flags(RBFReynoldsStress))  # for what is said outside the algorithms
def run(arguments: list[str]) -> int:
    speaks = ranks.rank() == 0
    bar = ProgressBar(shown=speaks)
    try:
        request = parse(arguments, speaks)
        if request is None:  # --help
            return 0
        with _stopping_on_signals(bar):
            summary, warnings = run_job(request, bar)
    except (Exception, KeyboardInterrupt) as error:
        bar.clear()
        message = explain(error).splitlines()[0]
        if speaks:
            say(f"rbfstats: {message}", sys.stderr)
        return 2 if isinstance(error, UsageError) else 130 if message.endswith(STOPPED) else 1
    bar.clear()
    if speaks:
        say(summary, sys.stdout)
        for text in warnings:
            say(f"Warning: {text}", sys.stderr)
    return 0


@contextmanager
def _stopping_on_signals(bar: ProgressBar) -> Iterator[None]:
    """As an exception, Ctrl-C could land in one of VTK's callbacks, which lose it or exit."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, lambda *_: bar.stop()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
