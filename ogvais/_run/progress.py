"""Shows on stderr how far a run is."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ogvais.kernels.jit import on_first_compile

# A stage's name, its tasks done, and its tasks in all.
Progress = Callable[[str, int, int], None]

_LOG_EVERY_S = 10


@contextmanager
def progress_bars(shown: bool) -> Iterator[Progress]:
    with on_first_compile(_announce_compiling):
        if not shown:
            yield lambda stage, done, total: None
        elif sys.stderr.isatty():
            with _bars() as progress:
                yield progress
        else:
            yield _log_lines()


def _announce_compiling() -> None:
    print("Compiling what this job needs, in under a minute. It is kept for next time.", file=sys.stderr)


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    columns = ("{task.description}", rich.BarColumn(), rich.MofNCompleteColumn(), rich.TimeRemainingColumn())
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bars:
        tasks: dict[str, rich.TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total)
            bars.update(tasks[stage], completed=done)

        yield show


def _log_lines() -> Progress:
    """Show progress in a batch job's log: a line now and then, and none in a short run."""
    last_s = time.monotonic()

    def log(stage: str, done: int, total: int) -> None:
        nonlocal last_s
        if time.monotonic() - last_s >= _LOG_EVERY_S:
            last_s = time.monotonic()
            print(f"{stage}: {done} of {total}", file=sys.stderr)

    return log
