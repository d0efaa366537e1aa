"""Scores the localizer on every recording at hand and on simulated sites, beside plain rivals."""

import argparse
import json
import os
import sys
import tempfile
import time
from fnmatch import fnmatch
from pathlib import Path


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help="names, or patterns such as 'flat*'; default: all")
    add("--list", action="store_true", help="name the cases and stop")
    add(
        "--recordings",
        type=Path,
        metavar="DIR",
        default=Path(__file__).resolve().parents[3] / "shared" / "data",
        help="holds a folder for each recording; cases whose folder is missing are left out",
    )
    add("--seeds", type=_numbers, default=[0, 1, 2], metavar="0,1,2")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of ours")
    add("--no-rivals", action="store_true")
    add("--cache", type=Path, metavar="DIR", help="keeps fitted sites and the rivals' figures")
    add("--keep-sites", action="store_true", help="use cached sites that older source fitted")
    add("--product", type=Path, metavar="DIR", help="score the package in another checkout")
    add("--save", type=Path, metavar="FILE", help="write every seed's figures as JSON")
    add("--against", type=Path, metavar="FILE", help="compare with what --save wrote earlier")
    return parser


def _numbers(text: str) -> list[int]:
    return list(dict.fromkeys(int(word) for word in text.split(",")))


def main(words: list[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(words)
    if arguments.product:
        if not (arguments.product / "wsn_localization").is_dir():
            parser.error(f"{arguments.product} has no folder wsn_localization")
        sys.path.insert(0, str(arguments.product.resolve()))
    # Only now is it known which package these are to import.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    from benchmarks.accuracy.runner import OURS, listed, measure
    from benchmarks.accuracy.tables import cell, report
    from benchmarks.accuracy.workshop import Workshop

    cases = listed("cases", "CASES")
    for pattern in arguments.cases:
        if not any(fnmatch(case.name, pattern) for case in cases):
            parser.error(f"no case is named {pattern}; --list names them")
    cases = [c for c in cases if any(fnmatch(c.name, p) for p in arguments.cases or ["*"])]
    if arguments.list:
        print("\n".join(f"{case.name:30}{case.table}: {case.title}" for case in cases))
        return 0
    missing = {c.recording for c in cases if c.recording}
    missing = {name for name in missing if not (arguments.recordings / name).is_dir()}
    if missing:
        print(f"Not in {arguments.recordings}: {', '.join(sorted(missing))}", file=sys.stderr)
    cases = [case for case in cases if case.recording not in missing]
    rivals = [] if arguments.no_rivals else listed("rivals", "RIVALS")
    parameters = dict(setting.partition("=")[::2] for setting in arguments.set)
    earlier = json.loads(arguments.against.read_text()) if arguments.against else {}

    outcomes = {}
    with tempfile.TemporaryDirectory() as scratch:
        cache = arguments.cache or Path(scratch)
        workshop = Workshop(arguments.recordings, cache, arguments.keep_sites)
        for case in cases:
            start = time.perf_counter()
            try:
                outcomes[case.name] = measure(case, workshop, arguments.seeds, rivals, parameters)
            except (ValueError, RuntimeError, OSError) as error:
                print(f"{case.name:30}FAILED: {error}", file=sys.stderr)
                continue
            names = ("mean", "in_95", "log_density", "zone")
            cells = (cell(outcomes[case.name][OURS], name) for name in names)
            seconds = time.perf_counter() - start
            print(f"{case.name:30}{'   '.join(cells)}   ({seconds:.0f} s)", file=sys.stderr)
            if arguments.save:
                arguments.save.write_text(json.dumps(outcomes, indent=1))
    print("\n".join(report([case for case in cases if case.name in outcomes], outcomes, earlier)))
    return 0 if cases and len(outcomes) == len(cases) else 1


if __name__ == "__main__":
    sys.exit(main())
