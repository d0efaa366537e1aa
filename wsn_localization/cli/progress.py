"""Progress on standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Gives `progress(step, done, total)`: a bar for each step on a terminal, else a line.

    `wsn-loc setup` asks for a line at each call, through the environment.
    """
    if os.environ.get("WSN_PROGRESS") == "lines":
        yield lambda step, done, total: print(f"{step} ... {done}/{total}", file=sys.stderr)
        return
    from tqdm import tqdm

    bar: tqdm | None = None
    current = None

    def progress(step: str, done: int, total: int) -> None:
        nonlocal bar, current
        if step != current:
            current = step
            if bar is not None:
                bar.close()
            bar = tqdm(desc=step, total=total, disable=None, leave=False)
            if bar.disable and done < total:
                print(f"{step} ...", file=sys.stderr)
        bar.total = total
        bar.update(done - bar.n)

    try:
        yield progress
    finally:
        if bar is not None:
            bar.close()
