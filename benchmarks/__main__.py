"""python -m benchmarks [GROUP ...]: each figure beside its peer and its target."""

import argparse
import os
import sys
from importlib import import_module
from inspect import signature
from pathlib import Path

# A group is a file here with a function `measure`, which may take the folder of the recordings.
GROUPS = tuple(
    path.stem
    for path in sorted(Path(__file__).parent.glob("[!_]*.py"))
    if "\ndef measure(" in path.read_text(encoding="utf-8")
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument(
        "--recordings",
        type=Path,
        default=Path(__file__).resolve().parents[2] / "shared" / "data",
        help="holds wifi-campus and wifi-mall; where they are missing, simulations stand in",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"no such group: {', '.join(sorted(unknown))}")
    # One thread on both sides, so that a ratio means the same on any number of cores.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    print(f"{'':56}{'ours':>9}{'peer':>9}")
    all_hold = True
    for group in arguments.groups or GROUPS:
        measure = import_module(f"benchmarks.{group}").measure
        for result in measure(arguments.recordings) if signature(measure).parameters else measure():
            print(result, flush=True)
            all_hold &= result.holds
    return 0 if all_hold else 1


if __name__ == "__main__":
    sys.exit(main())
