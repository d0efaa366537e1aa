"""Finds the cases and the rivals, and scores one case."""

import inspect
import json
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path

from benchmarks.accuracy import product, scores
from benchmarks.accuracy.scores import Figures, score
from benchmarks.accuracy.trial import Case, Rival, Trial
from benchmarks.accuracy.workshop import Workshop, digest

OURS = "ours"
# For our method and each rival, the figures of each seed.
Outcome = dict[str, list[Figures]]


def listed(folder: str, name: str) -> list:
    files = sorted((Path(__file__).parent / folder).glob("[!_]*.py"))
    modules = (import_module(f"{__package__}.{folder}.{path.stem}") for path in files)
    return [entry for module in modules for entry in getattr(module, name, ())]


def measure(
    case: Case,
    workshop: Workshop,
    seeds: Sequence[int],
    rivals: Sequence[Rival],
    parameters: Mapping[str, object],
) -> Outcome:
    """A seed sets the filter's random numbers, and whatever the case simulates."""
    outcome: Outcome = {OURS: []}
    for seed in seeds:
        if case.varies or seed == seeds[0]:
            trial = case.prepare(workshop, seed)
            takes_seed = product.takes_seed(trial)
            for rival in () if trial.reference else rivals:
                label = f"{case.name}-{seed}-{trial.site.parent.name}" if case.varies else case.name
                if figures := _rival_figures(rival, trial, workshop.cache / "rivals" / label):
                    outcome.setdefault(rival.name, []).append(figures)
        elif not takes_seed:
            break
        seeded = {"fusion.seed": seed} if takes_seed else {}
        outcome[OURS].append(_our_figures(trial, {**seeded, **parameters}))
    return outcome


def _our_figures(trial: Trial, parameters: Mapping[str, object]) -> Figures:
    figures = score(product.follow(trial, parameters), trial.truths)
    if trial.reference:
        figures["ratio"] = figures["mean"] / _our_figures(trial.reference, parameters)["mean"]
    return figures


def _rival_figures(rival: Rival, trial: Trial, folder: Path) -> Figures:
    source = digest(Path(inspect.getfile(part)) for part in (rival.follow, scores))
    path = folder / f"{rival.name}-{source}-{trial.site.stem if rival.uses_fit else ''}.json"
    if not path.exists():
        tracks = rival.follow(trial)
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(score(tracks, trial.truths) if tracks else {}))
    return json.loads(path.read_text())
