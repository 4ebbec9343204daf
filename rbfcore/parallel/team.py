"""The threads and MPI ranks that share one job, and its progress reports."""

import itertools
import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats
from ..wording import option, setting
from .blas import single_threaded_blas
from .channel import Channel

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float, str], object]

REPORT_SECONDS = 0.1
# NumPy takes the GIL between its calls, so more threads than this gain nothing by default.
MOST_DEFAULT_WORKERS = 8


class Team:
    """Use as `with Team(...) as team`. Outside the block, `map` runs on the calling thread.

    Every rank must make the same calls of `sum`, `gather`, `share`, `fill` and `send`. An exception
    on one rank inside the block is raised on all of them at their next such call.
    """

    def __init__(
        self, workers: int | None = None, comm: Any = None, progress: Progress | None = None
    ) -> None:
        self.size: int = 1 if comm is None else comm.Get_size()
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self._channel = Channel(comm) if self.size > 1 else None
        self._progress = progress
        self._pool: ThreadPoolExecutor | None = None
        self._resources = ExitStack()
        self._span = (0.0, 1.0)
        self._text = ""
        self._done = 0.0
        self._reported_at = -np.inf
        self.workers = max(1, min(_cores() // self.size, MOST_DEFAULT_WORKERS))
        if workers is not None and (not isinstance(workers, Integral) or workers < 1):
            self._refuse(
                f"{option('workers')} is {workers!r}: give a whole number of 1 or more, "
                f"or {setting('workers', None)}."
            )
        if progress is not None and not callable(progress):
            self._refuse(f"progress is {progress!r}: give a function of (fraction, text).")
        self.workers = int(workers or self.workers)

    def __enter__(self) -> "Team":
        self._resources.enter_context(single_threaded_blas())
        if self.workers > 1:
            self._pool = ThreadPoolExecutor(self.workers)
            self._resources.callback(self._pool.shutdown, cancel_futures=True)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._pool = None
        self._resources.close()
        if self._channel is not None and error is not None:
            self._channel.fail(error)
        elif self._channel is not None and not self._channel.failure_is_known:
            self._channel.roll_call()
        if error is None and self._progress is not None:
            self._progress(1.0, self._text)

    @contextmanager
    def stage(self, start: float, end: float, text: str | None = None) -> Iterator[None]:
        """Reports inside the block cover the part from `start` to `end` of the enclosing stage."""
        low, high = outer = self._span
        self._span = (low + start * (high - low), low + end * (high - low))
        self._text = text or self._text
        self.report(0.0)
        try:
            yield
        finally:
            self._span = outer

    def report(self, fraction: float = 0.0) -> None:
        """Tells the caller how much of this stage is done, which is also their chance to abort."""
        low, high = self._span
        self._done = max(self._done, low + fraction * (high - low))
        if self._progress is not None and time.monotonic() >= self._reported_at + REPORT_SECONDS:
            self._progress(min(self._done, 1.0), self._text)
            self._reported_at = time.monotonic()

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Results in the order of `items`, so that sums do not depend on the thread count."""
        if self._pool is None or len(items) < 2:
            for index, item in enumerate(items):
                self.report(index / len(items))
                yield work(item)
            return
        running: deque[Future[Result]] = deque()
        started = 0
        for index in range(len(items)):
            # Only a few at a time: waiting results take memory.
            while started < min(len(items), index + 3 * self.workers):
                running.append(self._pool.submit(work, items[started]))
                started += 1
            self.report(index / len(items))
            while not wait([running[0]], REPORT_SECONDS).done:
                self.report(index / len(items))
            yield running.popleft().result()

    def run(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """All of `map`'s results at once. The threads help themselves, and this one sleeps."""
        if self._pool is None or len(items) < 2:
            return list(self.map(work, items))
        results: list[Any] = [None] * len(items)
        waiting = deque(range(len(items)))

        def serve() -> None:
            while True:
                try:
                    index = waiting.popleft()
                except IndexError:
                    return
                results[index] = work(items[index])

        running = {self._pool.submit(serve) for _ in range(min(self.workers, len(items)))}
        try:
            while running:
                self.report(max(1 - (len(waiting) + len(running)) / len(items), 0))
                finished, running = wait(running, REPORT_SECONDS, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
        finally:
            waiting.clear()
        return results

    def share(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """`run` with the items dealt among the ranks. Every rank gets all the results."""
        own = self.run(work, items[self.rank :: self.size])
        results: list[Result] = []
        # One from each rank at a time, as what travels is in memory several times over.
        while len(results) < len(items):
            results += itertools.chain(*self.gather(own[:1]))
            del own[:1]
        return results

    def fill(
        self, shape: tuple[int, ...], work: Callable[[slice], Floats], most: int, least: int = 1
    ) -> Floats:
        """An array whose rows `work` makes, up to `most` at a time, dealt among the ranks."""
        result = np.zeros(shape)

        def store(part: slice) -> None:
            result[part] = work(part)

        self.run(store, even_spans(shape[0], most, least)[self.rank :: self.size])
        return self.sum(result, overwrite=True)

    def announce(self, texts: Iterable[str]) -> None:
        """Warns the caller of a public function, on the first rank."""
        for text in texts if self.rank == 0 else ():
            warnings.warn(text, stacklevel=3)

    def gather(self, value: Item) -> list[Item]:
        """The value of each rank."""
        return [value] if self._channel is None else self._channel.gather(value)

    def send(self, parcels: list[Item]) -> list[Item]:
        """Sends one parcel to each rank, and returns the parcel from each."""
        return parcels if self._channel is None else self._channel.send(parcels)

    def sum(self, array: Any, overwrite: bool = False) -> Floats:
        """The sum over the ranks, the same to the bit on each: they take decisions from it."""
        array = np.asarray(array, order="C")
        if self._channel is None:
            return array
        return self._channel.add_up(array if overwrite else array.copy())

    def _refuse(self, message: str) -> None:
        error = InputError(message)
        if self._channel is not None:
            self._channel.fail(error)
        raise error


def spans(stop: int, size: int, first: int = 0) -> list[slice]:
    """range(first, stop), cut into slices of at most `size`."""
    return [slice(start, min(start + size, stop)) for start in range(first, stop, size)]


def even_spans(length: int, most: int, least: int = 1) -> list[slice]:
    """`spans` of equal size that keep a few threads busy to the end: 1, 2, 4, or 8 n of them."""
    count = 8 * max(-(-length // (8 * most)), 1)
    while count in (8, 4, 2) and length < count * least and length <= count // 2 * most:
        count //= 2
    return spans(length, max(-(-length // count), 1))


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
