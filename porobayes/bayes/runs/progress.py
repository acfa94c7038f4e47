"""Progress on stderr: a bar in a terminal, and plain lines for a log."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

_LINES = 40


@contextmanager
def progress(
    total: int, what: str, shown: bool, warnings: Sequence[str] = ()
) -> Iterator[Callable[[str, bool], None]]:
    """Yields the function to call after each step, with a line and whether that must be seen."""
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        SpinnerColumn,
        TimeElapsedColumn,
    )

    console = Console(
        stderr=True,
        quiet=not shown,
        markup=False,
        highlight=False,
        emoji=False,
        soft_wrap=True,
        force_jupyter=False,
    )
    columns = (SpinnerColumn(), what, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    done = 0
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(what, total=total)

        def step(line: str, important: bool) -> None:
            nonlocal done
            done += 1
            bar.advance(task)
            if important or done % math.ceil(total / _LINES) == 0 or done == total:
                console.print(f"[{done}/{total}] {line}")

        for warning in warnings:
            console.print(f"Warning: {warning}")
        console.print(f"{what}: {total} to do")
        yield step
