"""Progress on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Gives `progress(step, done, total)`: a bar for each step on a terminal, else a line."""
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
