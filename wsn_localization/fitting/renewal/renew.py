"""A renewal: place the recordings and judge the anchors in turn, build the map, and check it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.fitting.fit import Progress, fit_site
from wsn_localization.fitting.folds import stretches
from wsn_localization.fitting.map_builder import Recipe
from wsn_localization.fitting.renewal.maps import built, reference
from wsn_localization.fitting.renewal.paths import Placed, fixes_of, paths_through
from wsn_localization.fitting.renewal.record import (
    FROM_USE,
    UNMAPPED,
    Record,
    in_columns,
    require_renewable,
)
from wsn_localization.fitting.renewal.spots import Spots
from wsn_localization.fitting.renewal.verdicts import Verdicts, judge
from wsn_localization.fitting.walks.scans import gather, one_after_another
from wsn_localization.fitting.walks.walk import Walk
from wsn_localization.site.cells import Cells
from wsn_localization.site.matching.locator import Locator
from wsn_localization.site.matching.presence import settle
from wsn_localization.site.radio_map import RadioMap
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Fingerprints, Tuning

_ROUNDS, _PASSES, _FOLDS, _STRETCHES = 5, 3, 3, 12
_STEPS = 2 * _ROUNDS + _PASSES * _FOLDS + 2
# Above this share of the readings, anchors from use are worth more passes.
_MUCH = 0.25
_FEWEST_SCANS, _CHECKED_SCANS = 10, 500
# The rounds end once the verdicts change for no more than this share of the readings.
_SETTLED = 0.05
# A change to a smaller share of the readings may be a matter of chance.
_SMALL = 0.02
# The old site already does without the anchors that have gone, so dropping them gains nothing
# here. It may then seem this much worse by chance.
_TOLERANCE = 1.05
# In metres for each metre of a fix's error: how far a scan's place may be in doubt.
_WORST_PLACED = 2.0
# A scan has three unknowns with its receiver's offset, and it takes two readings more to test them.
_FEWEST_HOLDING = 5
_TOO_FEW = (
    "too few of its anchors are left to map the others by. Give the new ones' places with "
    "--anchors, record odometry or steps too, or survey again"
)


@dataclass(frozen=True)
class Renewal:
    """The site to use, which is the old one if there is an `objection`, and its record before and
    after. `doubt` is the usual standard deviation of a scan's place on its path.

    `misses` holds the mean distance from a single scan's fix to its path, on the old site and on
    the renewed one. `unmapped` counts the anchors that were heard and stay off the map.
    """

    site: Site
    before: Record
    after: Record
    scans: int
    placed: int
    doubt: float
    objection: str
    misses: tuple[float, float] = (np.nan, np.nan)
    unmapped: int = 0

    @property
    def is_taken(self) -> bool:
        return not self.objection


def renew(
    site: Site, walks: Sequence[Walk], progress: Progress | None = None, moved: Collection[str] = ()
) -> Renewal:
    """`walks` are in the order of time. `moved` names anchors that are known to have moved."""
    require_renewable(site)
    if Recipe.key not in site.models:
        # A file from before renewal has the survey, but not what its map was built with.
        again = fit_site(
            site.survey, site.anchor_positions, (), site.free_space, progress, site.floor_maps
        )
        site = replace(site, models={**site.models, Recipe.key: again.models[Recipe.key]})
    report, done = progress or (lambda step, done, total: None), iter(range(_STEPS))
    renewal = _Renewer(site, walks, lambda: report("renewing", next(done), _STEPS))
    result = renewal.run(moved)
    report("renewing", 1, 1)
    return result


class _Renewer:
    def __init__(self, site: Site, walks: Sequence[Walk], step: Callable[[], None]) -> None:
        self._site, self._step = site, step
        self._walks = [part for walk in walks for part in walk.unbroken() if part.scans]
        if not self._walks:
            raise InputError("the recordings hold no RSSI, which a renewal needs")
        scans, self._owners = gather(self._walks)
        self._record = record = Record.of(site).knowing(scans.anchors)
        numbers = {name: number for number, name in enumerate(record.names)}
        columns = np.array([numbers[name] for name in scans.anchors], int)
        times = one_after_another(np.asarray(scans.times), self._owners)
        self._scans = replace(in_columns(scans, record.names, columns), ages=None, times=times)
        self._groups = stretches(self._owners, _STRETCHES)
        self._error, self._recipe = Tuning.of(site).error, Recipe.of(site)

    def run(self, moved: Collection[str]) -> Renewal:
        site, before, number = self._site, self._record, self._record.next_round
        path, record = self._judged(moved)
        doubt = float(np.sqrt(np.median(path.variances[path.known])))
        placing = len(self._scans), int(path.known.sum()), doubt
        if self._is_underdetermined(record):
            return Renewal(site, before, before, *placing, _TOO_FEW)
        # Anchors that only these scans could map stay off the map unless the scans are taken in.
        is_learned = (record.sources == FROM_USE) & (record.since == number)
        edited = replace(record, sources=np.where(is_learned, UNMAPPED, record.sources))
        changed = (edited.sources != before.sources) | (edited.shifts != before.shifts)
        self._step()
        sample = np.arange(len(self._scans)) % (len(self._scans) // _CHECKED_SCANS + 1) == 0
        old = self._fixes(site, sample)
        best = built(site, edited) if changed.any() else site
        fixes = self._fixes(best, sample) if changed.any() else old
        only_drops = (edited.sources[changed] == UNMAPPED).all()

        # Where many readings are of anchors that are being mapped, paths and map go round again.
        again = path
        for _ in range(_PASSES if is_learned[self._scans.columns].mean() > _MUCH else 1):
            held_out = self._held_out(record, again)
            again = paths_through(held_out, self._walks, site)
            # A map that was made from the paths can't make them surer than they were.
            again.variances[again.known] = np.maximum(again.variances, path.variances)[again.known]
        # Each path leans towards its own fixes, so both are measured against the middle.
        middle = replace(path, positions=(path.positions + again.positions) / 2)
        known = path.known & again.known & fixes.known & held_out.known
        self._step()
        is_asked_for = is_learned[np.isin(record.names, list(site.anchor_positions))].any()
        is_better = _miss(held_out, middle, known) < _miss(fixes, middle, known)
        if (is_asked_for or is_better) and self._usable(again).sum() >= _FEWEST_SCANS:
            path = again if is_learned.any() else path
            edited = self._with_use(record, path, path.known)
            best, fixes, only_drops = built(site, edited), held_out, False
        known &= old.known
        misses = _miss(old, middle, known), _miss(fixes, middle, known)
        # A small change must show a gain beyond chance, and a large one only that it does no harm.
        changed = (edited.sources != before.sources) | (edited.shifts != before.shifts)
        is_large = max(changed[s.columns].mean() for s in (self._scans, before.survey)) > _SMALL
        is_harmless = misses[1] < misses[0] * (_TOLERANCE if only_drops else 1)
        gains = _distances(old, middle) - _distances(fixes, middle)
        is_taken = (is_large and is_harmless) or _is_sure(gains[known], self._groups[known])
        unmapped = edited.sources[np.unique(self._scans.columns)] == UNMAPPED
        if not is_taken:
            return Renewal(site, before, before, *placing, "a renewed one places them no better")
        return Renewal(best, before, edited, *placing, "", misses, int(unmapped.sum()))

    def _is_underdetermined(self, record: Record) -> bool:
        """With no motion input and few anchors as they were, wrong paths and wrong maps can agree
        with each other. Then only a survey that explains nearly every reading is to be trusted."""
        columns, sources = self._scans.columns, record.sources
        holds = (sources == self._record.sources) & (sources != UNMAPPED)
        holds |= np.isin(record.names, list(self._site.anchor_positions)) & (sources == FROM_USE)
        counts = np.bincount(self._scans.rows(), holds[columns], len(self._scans))
        is_guided = np.array([bool(walk.motions) for walk in self._walks])[self._owners]
        is_loose = np.mean(~is_guided & (counts < _FEWEST_HOLDING)) > 0.5
        return bool(is_loose and np.mean((~holds & (sources < 0))[columns]) > 2 * _SETTLED)

    def _held_out(self, record: Record, path: Placed) -> Placed:
        """Each scan is located on a map that the other scans made, and so can't confirm itself."""
        fixes, groups = Placed.nowhere(*path.positions.shape), self._groups
        # At random, lest one fold hold the same ground of every lap.
        folds = np.random.default_rng(0).permutation(groups.max() + 1)[groups] % _FOLDS
        for held in (folds == fold for fold in np.unique(folds)):
            self._step()
            trial = built(self._site, self._with_use(record, path, ~held))
            fixes.put(held, self._fixes(trial, held).of(held))
        return fixes

    def _judged(self, moved: Collection[str]) -> tuple[Placed, Record]:
        """The paths and the anchors' verdicts, each solved in turn for the other."""
        site, record = self._site, self._record
        base, rows = reference(site, record)
        locator, surveyed = _locator(base), len(record.noise)
        # An anchor that had gone and is heard again is first tried at its old place.
        heard = np.unique(self._scans.columns)
        back = heard[(heard < surveyed) & (rows[heard] == UNMAPPED) & ~np.isin(heard, rows)]
        held, rows = rows, rows.copy()
        rows[back] = back
        rows[np.isin(record.names, list(moved))] = UNMAPPED
        told = np.isin(record.names, list(site.anchor_positions))
        start = Verdicts(rows, record.shifts * (rows == held), np.zeros(len(rows), bool), rows)
        width, columns = max(self._error, self._recipe.length / 3), self._scans.columns

        def solved(verdicts: Verdicts, guessing: int) -> tuple[Placed, Verdicts]:
            for number in range(_ROUNDS):
                self._step()
                used = verdicts.guesses if number < guessing else verdicts.rows
                used = np.where(verdicts.doubtful, UNMAPPED, used)
                known = in_columns(self._scans, base.survey.anchors, used, -verdicts.shifts)
                lacking = float(np.mean(used[columns] < 0))
                path = paths_through(_settled_fixes(locator, known), self._walks, site, lacking)
                self._level(known, path, RadioMap.of(base))
                spots = Spots.of(self._labelled(path, self._on_ground(path)), self._error, width)
                earlier, verdicts = verdicts, judge(spots, base, surveyed, start, told)
                changed = (verdicts.rows != earlier.rows) | (verdicts.doubtful != earlier.doubtful)
                if number >= guessing and np.mean(changed[columns]) <= _SETTLED:
                    break
            return path, verdicts

        def unexplained(solution: tuple[Placed, Verdicts]) -> float:
            return float(np.mean(((solution[1].rows < 0) | solution[1].doubtful)[columns]))

        # Paths that rest on few anchors may be so far off that no vacant map seems to fit. So a
        # second start places the scans with the best guesses, which must then hold up as usual.
        path, verdicts = first = solved(start, guessing=0)
        if np.mean((verdicts.guesses != verdicts.rows)[columns]) > _MUCH:
            path, verdicts = min(first, solved(verdicts, _ROUNDS - 2), key=unexplained)
        sources = np.where(verdicts.rows >= surveyed, FROM_USE, verdicts.rows)
        renewed = (verdicts.rows != held) | (verdicts.shifts != record.shifts)
        return path, record.with_sources(sources, verdicts.shifts, renewed, record.next_round)

    def _level(self, known: Survey, path: Placed, radio_map: RadioMap) -> None:
        """Takes each recording's offset off its levels, lest a receiver's gain enter the map."""
        rows, cells = known.rows(), radio_map.cells.index(path.positions, path.floors)
        entries = known.columns, cells[rows]
        # Where an anchor is heard only now and then, it is heard when it is strong.
        sure = path.known[rows] & (radio_map.tables.detection[entries] > 127)
        above, owners = (
            (known.rssi - radio_map.tables.mean[entries])[sure],
            self._owners[rows][sure],
        )
        parts = np.split(above, owners.searchsorted(np.arange(1, len(self._walks))))
        offsets = np.array([np.median(part) if len(part) else 0 for part in parts], np.float32)
        scans = self._scans
        self._scans = replace(scans, rssi=scans.rssi - offsets[self._owners[scans.rows()]])

    def _on_ground(self, path: Placed) -> Array:
        """The survey says what ground there is, so the site can't creep outwards."""
        these = path.known & (Cells.of(self._site).prior_at(path.positions, path.floors) > 0)
        if these.sum() < _FEWEST_SCANS:
            raise InputError(
                f"only {these.sum()} of {len(these)} scans could be placed on the site, which is "
                "too few to renew it. Check that the recordings are of this site, and if nearly "
                "all its anchors have changed, survey it again"
            )
        return np.asarray(these)

    def _usable(self, path: Placed) -> Array:
        return np.asarray(
            self._on_ground(path) & (path.variances < (_WORST_PLACED * self._error) ** 2)
        )

    def _labelled(self, path: Placed, these: Array) -> Survey:
        floors = path.floors if self._site.floors else None
        return replace(self._scans, positions=path.positions, floors=floors).subset(these)

    def _with_use(self, record: Record, path: Placed, these: Array) -> Record:
        these = these & self._usable(path)
        size = max(self._recipe.place_size, self._error / 2)
        number = self._record.next_round
        return record.with_use(self._labelled(path, these), path.variances[these], number, size)

    def _fixes(self, site: Site, these: Array) -> Placed:
        """The other scans are left unknown."""
        columns = np.array([site.anchor_columns.get(name, -1) for name in self._scans.anchors])
        scans = in_columns(self._scans.subset(these), site.survey.anchors, columns)
        fixes = Placed.nowhere(len(these), site.dimensions)
        fixes.put(these, _settled_fixes(_locator(site), scans))
        return fixes


def _locator(site: Site) -> Locator:
    return Locator(RadioMap.of(site), Fingerprints.of(site), Tuning.of(site))


def _settled_fixes(locator: Locator, scans: Survey) -> Placed:
    settle(locator, scans.subset(np.diff(scans.offsets) > 0))
    return fixes_of(locator, scans)


def _distances(fixes: Placed, path: Placed) -> Array:
    return np.asarray(np.linalg.norm(fixes.positions - path.positions, axis=1))


def _miss(fixes: Placed, path: Placed, these: Array) -> float:
    return float(_distances(fixes, path)[these].mean()) if these.any() else np.inf


def _is_sure(gains: Array, groups: Array) -> bool:
    """Whether the total is two standard errors above zero. The scans of a group err together."""
    totals = np.bincount(np.unique(groups, return_inverse=True)[1], gains)
    return len(totals) > 2 and bool(totals.mean() > 2 * totals.std(ddof=1) / np.sqrt(len(totals)))
