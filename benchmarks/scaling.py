"""Times every task of a solve on one core, and works out what more cores would give.

Each batch of tasks, for processes or for threads, is dealt to the cores in order, and the rest is serial. The
projection leaves out starting the workers, sending them tasks, and their sharing the memory's bandwidth.
"""

import argparse
import heapq
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field
from typing import Any
from unittest import mock

from threadpoolctl import threadpool_limits

from vdn_pipeline.base.solve_options import SolveOptions
from vdn_pipeline.model.instance import read_instance
from vdn_pipeline.solver import entry, threads
from vdn_pipeline.solver.executor import Calls, Executor
from vdn_pipeline.solver.national.relax import tiles
from vdn_pipeline.solver.national.search import all_scenarios

CORES = (1, 2, 8, 16, 64)


@dataclass
class Task:
    seconds: float = 0.0
    batches: list[list["Task"]] = field(default_factory=list)

    @property
    def serial(self) -> float:
        return self.seconds - sum(task.seconds for batch in self.batches for task in batch)

    def on(self, cores: int) -> float:
        """A task's own batches get the cores that its batch leaves over."""
        total = self.serial
        for batch in self.batches:
            free_at = [0.0] * cores
            for task in batch:
                heapq.heapreplace(free_at, free_at[0] + task.on(max(cores // len(batch), 1)))
            total += max(free_at)
        return total


class Stopwatch(Executor):
    """Stands in for the executor and for every pool of threads."""

    workers = CORES[-1]

    def __init__(self) -> None:
        self.running = [Task()]

    def each(self, function: Callable[..., Any], calls: Calls) -> Iterator[tuple[int, Any]]:
        self.running[-1].batches.append(batch := [Task() for _ in calls])
        for number, (task, arguments) in enumerate(zip(batch, calls, strict=True)):
            self.running.append(task)
            began = time.perf_counter()
            result = function(*arguments)
            self.running.pop().seconds = time.perf_counter() - began
            yield number, result

    def pool(self, threads: int) -> Any:
        def timed(function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
            return self.map(function, list(zip(*arguments, strict=True)))

        return nullcontext(argparse.Namespace(map=timed))

    def close(self) -> None:
        """Nothing outlives a call."""


def timed_solve(folder: str, objective: str) -> Task:
    stopwatch = Stopwatch()
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        stack.enter_context(mock.patch.object(entry, "open_executor", return_value=nullcontext(stopwatch)))
        stack.enter_context(mock.patch.object(all_scenarios, "available_cores", return_value=CORES[-1]))
        for module in (threads, tiles):
            stack.enter_context(mock.patch.object(module, "ThreadPoolExecutor", stopwatch.pool))
        stack.callback(threads.TASK_THREADS.reset, threads.TASK_THREADS.set(CORES[-1]))
        began = time.perf_counter()
        entry.solve(read_instance(folder), SolveOptions(objective))
    (whole,) = stopwatch.running
    whole.seconds = time.perf_counter() - began
    return whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("--objective", default="deaths")
    args = parser.parse_args()
    whole = timed_solve(args.instance, args.objective)
    print(f"{whole.serial:.1f} s is serial", *(f"{cores} cores: {whole.on(cores):.1f} s" for cores in CORES), sep="\n")


if __name__ == "__main__":
    main()
