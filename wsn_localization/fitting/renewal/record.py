"""What a renewed site keeps, so that its map can always be built again from the survey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.fitting.places import bins_of
from wsn_localization.site.cells import Cells
from wsn_localization.site.radio_map import RadioTables
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Tuning

# In place of a surveyed anchor's column: not on the map, or mapped from use alone.
UNMAPPED, FROM_USE = -1, -2
_KEYS = RECORD, _SURVEY, _USE = "renewal", "renewal_survey", "renewal_use"
_READINGS = ("offsets", "columns", "rssi")
_PER_SQUARE, _MOST_SCANS = 3, 1200


@dataclass(frozen=True, eq=False)
class Record:
    """`survey` is as it was taken, and `noise`, `roughness` and `places` are those of its anchors.
    `doubts` holds the spread's scale and floor, and the warp, as `fit` found them.

    `use` holds later scans with estimated positions. Each has the variance of that estimate in
    `variances`, and in `rounds` the number of the renewal that brought it.

    `use.anchors` begins with the survey's. For each, `sources` is the surveyed anchor whose map it
    has, `shifts` how many dB stronger it is, and `since` the first round whose scans hold for it.
    """

    survey: Survey
    use: Survey
    noise: Array
    roughness: Array
    places: Array
    doubts: Array
    variances: Array
    rounds: Array
    sources: Array
    shifts: Array
    since: Array

    @classmethod
    def of(cls, site: Site) -> "Record":
        survey = site.survey
        if RECORD in site.models:
            surveyed, use = ({**site.models[key]} for key in (_SURVEY, _USE))
            names, later = (tuple(part.pop("anchors").tolist()) for part in (surveyed, use))
            survey = replace(survey, anchors=names, **surveyed)
            return cls(survey, Survey(later, **use), **site.models[RECORD])
        tables, tuning, count = RadioTables.of(site), Tuning.of(site), len(survey.anchors)
        places = [[*site.anchor_positions.get(name, ()), *[np.nan] * 3] for name in survey.anchors]
        return cls(
            survey,
            replace(survey.subset(np.zeros(0, int)), ages=None, zones=None, times=None),
            tables.noise,
            tables.roughness,
            np.array([place[:3] for place in places]),
            np.array([tuning.spread_scale, tuning.spread_floor, tuning.warp]),
            variances=np.zeros(0),
            rounds=np.zeros(0, int),
            sources=np.arange(count),
            shifts=np.zeros(count),
            since=np.zeros(count, int),
        )

    def stored(self) -> dict[str, Mapping[str, Array]]:
        def arrays(survey: Survey, *more: str) -> dict[str, Array]:
            parts = {name: getattr(survey, name) for name in ("anchors", *_READINGS, *more)}
            return {name: np.asarray(part) for name, part in parts.items() if part is not None}

        own = {name: value for name, value in vars(self).items() if not isinstance(value, Survey)}
        parts = own, arrays(self.survey, "ages"), arrays(self.use, "positions", "floors")
        return dict(zip(_KEYS, parts, strict=True))

    @property
    def names(self) -> tuple[str, ...]:
        return self.use.anchors

    @property
    def next_round(self) -> int:
        return int(max(self.rounds.max(initial=0), self.since.max())) + 1

    def knowing(self, names: Sequence[str]) -> "Record":
        """With an entry for each of these anchors."""
        names = tuple(dict.fromkeys((*self.names, *names)))
        more = (0, len(names) - len(self.names))
        return replace(
            self,
            use=replace(self.use, anchors=names),
            sources=np.pad(self.sources, more, constant_values=UNMAPPED),
            shifts=np.pad(self.shifts, more),
            since=np.pad(self.since, more),
        )

    def with_sources(self, sources: Array, shifts: Array, renewed: Array, number: int) -> "Record":
        """Earlier scans say nothing of an anchor that is `renewed` in round `number`."""
        use = in_columns(self.use, self.names, np.where(renewed, -1, np.arange(len(sources))))
        since = np.where(renewed, number, self.since)
        return replace(self, use=use, sources=sources, shifts=shifts, since=since)

    def with_use(self, scans: Survey, variances: Array, number: int, size: float) -> "Record":
        """Each square of that size keeps its best-placed scans, which hold the frame, and its
        newest, which know the newest anchors. The squares grow until few enough are kept."""
        use, variances = joined(self.use, scans), np.append(self.variances, variances)
        rounds = np.append(self.rounds, np.full(len(scans), number))
        newness = np.random.default_rng(0).random(len(use)) - rounds
        while (kept := _foremost(bins_of(use, size), variances, newness)).sum() > _MOST_SCANS:
            size *= 1.25
        return replace(self, use=use.subset(kept), variances=variances[kept], rounds=rounds[kept])

    def tidied(self) -> "Record":
        """Without the names that are neither surveyed nor on the map, such as passing phones'."""
        is_mapped = self.sources != UNMAPPED
        kept = is_mapped | (np.arange(len(is_mapped)) < len(self.survey.anchors))
        names = np.array(self.names)[kept].tolist()
        use = in_columns(self.use, names, np.where(is_mapped, kept.cumsum() - 1, -1))
        entries = {name: getattr(self, name)[kept] for name in ("sources", "shifts", "since")}
        return replace(self, use=use, **entries)


def _foremost(squares: Array, *ranks: Array) -> Array:
    """Marks the few scans of each square that come first, by each rank in turn."""
    kept = np.zeros(len(squares), bool)
    for rank in ranks:
        order = np.lexsort((rank, kept, squares))
        place = np.arange(len(order)) - squares[order].searchsorted(squares[order])
        kept[order[place < _PER_SQUARE]] = True
    return kept


def require_renewable(site: Site) -> None:
    if not site.dimensions:
        raise InputError("a site with rooms only can't be renewed; survey its rooms again")
    if not len(site.survey) or Cells.key not in site.models:
        raise InputError(
            "the site holds no fitted survey of RSSI, which a renewal starts from; "
            "run `wsn-loc fit` on the survey, and renew that site"
        )


def in_columns(
    scans: Survey, names: Sequence[str], columns: Array, shifts: Array | None = None
) -> Survey:
    """The same scans, with each anchor's readings in its new column, or left out if that is
    negative. `shifts` is added to the levels, by the old columns."""
    kept = columns[scans.columns] >= 0
    old = scans.columns[kept]
    return replace(
        scans,
        anchors=tuple(names),
        offsets=np.append(0, kept.cumsum())[scans.offsets],
        columns=columns[old].astype(np.int32),
        rssi=(scans.rssi[kept] + (0 if shifts is None else shifts[old])).astype(np.float32),
        ages=None if scans.ages is None else scans.ages[kept],
    )


def joined(first: Survey, second: Survey) -> Survey:
    """Both have the same anchors. Of their labels, the positions and the floors are kept."""
    columns, rssi, positions, floors = (
        None
        if (own := getattr(first, name)) is None
        else np.concatenate([own, getattr(second, name)])
        for name in ("columns", "rssi", "positions", "floors")
    )
    offsets = np.append(first.offsets, first.offsets[-1] + second.offsets[1:])
    return Survey(
        first.anchors, offsets, np.asarray(columns), np.asarray(rssi), None, positions, floors
    )
