"""Predicts many layers, each on its own. Few are in memory at once, and one that fails stops no other."""

import math
import re
import signal
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from multiprocessing import get_context
from typing import Any, NamedTuple

import psutil

from krigbench.commands.errors import explain
from krigbench.commands.products import Results
from krigbench.commands.progress import counted
from krigbench.commands.solving import Problem, Solution, Task, at_all, solve
from krigbench.commands.summary import entry_of
from krigbench.commands.validation import Check
from krigbench.errors import FitError, InputError, KrigbenchWarning, warn
from krigbench.formats.canvas import each_layer, layer_name
from krigbench.formats.observations import Observations
from krigbench.formats.outputs import Layer
from krigbench.formats.reading import Labels, Reading
from krigbench.formats.sites import Targets
from krigbench.memory import machine_bytes
from krigbench.threads import limit_threads, thread_count

# Other processes take a second or two to start, so less work than this stays in one.
SECONDS_WORTH_SHARING = 4.0


class Attempt(NamedTuple):
    """What was found, or else why not, and the warnings on the way."""

    found: Any
    failure: str | None
    warnings: list[str]


class Waiting(NamedTuple):
    """A layer that has been read. `read` holds its observations and sites."""

    labels: Labels
    read: Attempt

    @property
    def problem(self) -> Problem | None:
        """`None` if there is nothing to predict, as in a layer with no gaps."""
        if self.read.failure or not self.read.found[1].wanted.any():
            return None
        data, sites = self.read.found
        return Problem.of(data, sites, layer_name(self.labels))


@dataclass
class Layers:
    """Iterate once, for the layers in order. `entries` are kept only if `recorded`."""

    reading: Reading
    task: Task
    recorded: bool
    fitted: int = 0
    entries: list[dict[str, Any]] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    failures: dict[str, list[str]] = field(default_factory=dict)
    # The first layer that was fitted, which is the one to draw.
    first: tuple[Labels, Observations, Targets, Results] | None = None
    _said: dict[str, tuple[str, list[str]]] = field(default_factory=dict)

    def __len__(self) -> int:
        return math.prod(map(len, self.reading.dimensions))

    @property
    def failed(self) -> int:
        return sum(map(len, self.failures.values()))

    def __iter__(self) -> Iterator[Layer]:
        waiting = (
            Waiting(labels, _attempt(self._read, labels)) for _, labels in each_layer(self.reading.dimensions)
        )
        with (
            counted("Layers", len(self)) as advance,
            closing(_solved(self.task, waiting, len(self))) as solved,
        ):
            for layer, attempt in solved:
                yield self._finish(layer, attempt)
                advance()
        if self.first is None and not self.failures:
            raise InputError(
                "no layer has a site to predict; check --mask and --max-distance, or if a stack has no gaps, "
                "declare their code with --missing, or give --at SITES or --grid STEP"
            )
        if self.failed == len(self):
            cause, names = next(iter(self.failures.items()))
            raise FitError(f"all {len(self):,} layers failed; {names[0]}: {cause}")
        for text, names in self._said.values():
            more = f" (and likewise in {len(names) - 1:,} more layers)" if len(names) > 1 else ""
            warn(f"{names[0]}: {text}{more}")
        for cause, names in self.failures.items():
            warn(f"left {', '.join(names)} empty: {cause}")

    def _read(self, labels: Labels) -> tuple[Observations, Targets]:
        data = self.reading.observations(labels)
        data.require_support(self.task.settings.get("transform"))
        return data, self.reading.sites_for(data, labels)

    def _finish(self, layer: Waiting, solved: Attempt) -> Layer:
        name, said = layer_name(layer.labels), layer.read.warnings + solved.warnings
        # The layers repeat a warning with other numbers in it.
        for key, text in {re.sub(r"[-+\d.,]+(e[-+]\d+)?", "", text): text for text in said}.items():
            self._said.setdefault(key, (text, []))[1].append(name)
        entry: dict[str, Any] = {"layer": layer.labels, "warnings": said}
        if failure := layer.read.failure or solved.failure:
            self.failures.setdefault(failure, []).append(name)
            sites = self.reading.empty_sites(layer.labels)
            results, entry["failure"] = self.task.products.empty(len(sites.coords)), failure
        elif solved.found is None:
            sites = layer.read.found[1]
            results = self.task.products.empty(len(sites.coords))
        else:
            self.fitted += 1
            (data, sites), solution = layer.read.found, solved.found
            results = at_all(solution.results, sites)
            self.checks += [solution.check] if solution.check else []
            self.first = self.first or (layer.labels, data, sites, results)
            entry |= entry_of(solution.fit, solution.check, data)
        self.entries += [entry] * self.recorded
        return sites, results


def _attempt(work: Callable[..., Any], *arguments: Any) -> Attempt:
    found = failure = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", KrigbenchWarning)
        try:
            found = work(*arguments)
        except (InputError, FitError, MemoryError) as error:
            failure = explain(error)
    return Attempt(found, failure, list(dict.fromkeys(str(item.message) for item in caught)))


def _solve(task: Task, problem: Problem | None, threads: int) -> Attempt:
    if problem is None:
        return Attempt(None, None, [])
    with limit_threads(threads):
        return _attempt(solve, task, problem)


def _solved(
    task: Task, waiting: Iterator[Waiting], count: int
) -> Generator[tuple[Waiting, Attempt], None, None]:
    """The first layers are done here. That compiles the kernels once, and shows what the rest will cost."""
    cores, seconds = thread_count(), list[float]()
    for done, layer in enumerate(waiting, 1):
        start = time.perf_counter()
        attempt = _solve(task, layer.problem, cores)
        seconds += [time.perf_counter() - start] if isinstance(attempt.found, Solution) else []
        yield layer, attempt
        if len(seconds) > 1 and min(seconds) * (count - done) > SECONDS_WORTH_SHARING:
            # Each process is allowed twice what this one holds, for the peak of a fit.
            room = int(0.4 * machine_bytes() / psutil.Process().memory_info().rss)
            if (workers := min(cores, count - done, room)) > 1:
                yield from _shared(task, waiting, workers, cores)


def _shared(
    task: Task, waiting: Iterable[Waiting], workers: int, cores: int
) -> Iterator[tuple[Waiting, Attempt]]:
    # Forking would copy locks that the libraries' threads hold. Only this process answers Ctrl-C.
    pool = ProcessPoolExecutor(workers, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
    running: deque[tuple[Waiting, Future[Attempt] | None]] = deque()

    def oldest() -> tuple[Waiting, Attempt]:
        layer, future = running.popleft()
        if future and not isinstance(future.exception(), BrokenExecutor):
            return layer, future.result()
        warn("a process died, as when memory runs out, so the remaining layers were done one at a time")
        return layer, _solve(task, layer.problem, cores)

    try:
        for layer in waiting:
            try:
                running.append((layer, pool.submit(_solve, task, layer.problem, cores // workers)))
            except BrokenExecutor:
                running.append((layer, None))
            if len(running) > 2 * workers:
                yield oldest()
        while running:
            yield oldest()
    finally:
        pool.shutdown(cancel_futures=True)
