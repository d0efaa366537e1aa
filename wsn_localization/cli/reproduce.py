"""wsn-loc reproduce"""

import argparse
import sys
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.atomic import check_output
from wsn_localization.reproductions.catalog import experiments
from wsn_localization.reproductions.frame import Trials
from wsn_localization.reproductions.output import as_text, draw


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        nargs="?",
        default="",
        metavar="NAME",
        help="an experiment such as thesis-iv-1, or a family such as thesis-iv (default: all)",
    )
    parser.add_argument("--list", action="store_true", help="name the experiments and run none")
    parser.add_argument(
        "--trials", type=int, metavar="N", help="trials to average (default: each experiment's own)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("reproductions"),
        metavar="DIR",
        help="where the plots go (default: reproductions)",
    )


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    chosen = experiments(arguments.name)
    if arguments.list:
        for experiment in chosen:
            print(f"{experiment.name:24}{experiment.title}")
        return 0
    if arguments.trials is not None and arguments.trials < 1:
        raise InputError("--trials must be at least 1")
    if arguments.seed < 0:
        raise InputError("--seed must not be negative")
    for experiment in chosen:
        picture = arguments.output / f"{experiment.name}.png"
        check_output(picture)
        count = arguments.trials or experiment.trials
        shape = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with tqdm(
            desc=experiment.name, total=count, bar_format=shape, leave=False, disable=None
        ) as bar:
            result = experiment.run(Trials(count, arguments.seed, bar.update))
        title = f"{experiment.title} ({count} trial{'s' * (count > 1)})"
        print(as_text(title, result), end="\n\n", flush=True)
        draw(picture, title, result)
    print(f"Plots are in {arguments.output}", file=sys.stderr)
    return 0
