"""Progress on stderr: a bar in a terminal, and a few plain lines in a log."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

from locomode_shared.command_line import print_progress

_T = TypeVar("_T")


@contextlib.contextmanager
def progress_of(task: str) -> Iterator[Callable[[int, int], None]]:
    """Shows the progress of a task. Yields a function to call with the work done and the total."""
    if sys.stderr.isatty():
        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            handle = bar.add_task(task, total=None)
            yield lambda done, total: bar.update(handle, completed=done, total=total)
        return
    yield functools.partial(print_progress, task)


def each_with_progress(task: str, function: Callable[..., _T], items: Sequence[object]) -> Iterator[_T]:
    with progress_of(task) as advance:
        for done, item in enumerate(items, 1):
            yield function(item)
            advance(done, len(items))


def map_with_progress(task: str, function: Callable[..., _T], items: Sequence[object]) -> list[_T]:
    return list(each_with_progress(task, function, items))
