"""The radio map of a record, by the builder, the cells and the tuning that `fit` chose."""

from dataclasses import replace

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.fitting.map_builder import MapBuilder, Recipe
from wsn_localization.fitting.places import Places, floors_of, positions_of
from wsn_localization.fitting.renewal.record import FROM_USE, UNMAPPED, Record, in_columns, joined
from wsn_localization.site.cells import Cells
from wsn_localization.site.matching.locator import THINNING
from wsn_localization.site.radio_map import RadioMap, RadioTables
from wsn_localization.site.site import Site
from wsn_localization.site.survey import Survey
from wsn_localization.site.tuning import Fingerprints, Tuning


def built(site: Site, record: Record) -> Site:
    """The site with this record, and with a map of the anchors that it has on the map."""
    record, recipe, tuning = record.tidied(), Recipe.of(site), Tuning.of(site)
    mapped = np.flatnonzero(record.sources != UNMAPPED)
    names, sources = [record.names[index] for index in mapped], record.sources[mapped]
    is_surveyed = sources >= 0
    heirs, shifts = np.full(len(record.noise), -1), np.zeros(len(record.noise))
    heirs[sources[is_surveyed]] = np.flatnonzero(is_surveyed)
    shifts[sources[is_surveyed]] = record.shifts[mapped[is_surveyed]]
    survey = in_columns(record.survey, names, heirs, shifts)
    use = in_columns(record.use, names, (record.sources != UNMAPPED).cumsum() - 1)

    # A scan's own noise is worth an error of one fix, and a doubtful place adds to that.
    weights = np.append(np.ones(len(survey)), 1 / (1 + 2 * record.variances / tuning.error**2))
    places = Places.of(joined(survey, use), recipe.place_size, weights)
    numbers, period = np.unique(np.append([0] * len(survey), record.rounds), return_inverse=True)
    scans = np.zeros((len(places), len(numbers)), np.float32)
    np.add.at(scans, (places.place_of_scan, period), weights)
    holds = np.vstack([is_surveyed, numbers[1:, None] >= record.since[mapped]])
    places = replace(places, listened=scans @ holds)

    builder = MapBuilder(places, Cells.of(site), recipe.kernel, _positions(site, record))
    radio_map = builder.radio_map(
        np.where(is_surveyed, record.noise[sources.clip(0)], np.median(record.noise))
    )
    roughness = record.roughness
    if roughness.size:
        roughness = np.where(is_surveyed[:, None], roughness[sources.clip(0)], np.float32(1))
    tables = replace(radio_map.tables, skew=RadioTables.of(site).skew, roughness=roughness)
    prints = builder.fingerprints(Fingerprints.of(site).power)
    prints = replace(prints, table=prints.table.astype(np.float16))
    tuning = _widened(tuning, record, places, is_surveyed)
    models = {**site.models, **record.stored()}
    for part in (radio_map.path_loss, tables, prints, tuning):
        models |= part.stored()
    return replace(site, survey=_completed(survey, radio_map, ~is_surveyed), models=models)


def reference(site: Site, record: Record) -> tuple[Site, Array]:
    """The map that recordings are placed on, and each of the record's anchors' row in it.

    It has every surveyed anchor as the survey alone shows it, so no error of one renewal is handed
    to the next. The anchors that were mapped from use follow.
    """
    count, learned = len(record.noise), np.flatnonzero(record.sources == FROM_USE)
    rows = record.sources.copy()
    rows[learned] = count + np.arange(len(learned))
    if site.survey is record.survey:
        return site, rows
    # A surveyed anchor that has moved has two rows, so the second needs a name of its own.
    names = (*record.survey.anchors, *(record.names[k] + " now" * int(k < count) for k in learned))
    use = in_columns(record.use, names, np.where(rows >= count, rows, -1))
    kept = np.full(len(use), bool(len(learned)))
    apart = replace(
        record,
        use=use.subset(kept),
        variances=record.variances[kept],
        rounds=record.rounds[kept],
        sources=np.append(np.arange(count), record.sources[learned]),
        shifts=np.zeros(len(names)),
        since=np.append(np.full(count, record.next_round), record.since[learned]),
    )
    return built(site, apart), rows


def _completed(survey: Survey, radio_map: RadioMap, anchors: Array) -> Survey:
    """With the map's levels of these anchors, for the methods that read a survey and no map."""
    if not anchors.any():
        return survey
    cells = radio_map.cells.index(positions_of(survey), floors_of(survey))
    tables, columns = radio_map.tables, np.flatnonzero(anchors)
    rows, which = np.nonzero(tables.detection[columns][:, cells].T > 127)
    levels = tables.mean[columns[which], cells[rows]]
    rows = np.append(survey.rows(), rows)
    order = np.argsort(rows, kind="stable")
    return replace(
        survey,
        offsets=rows[order].searchsorted(np.arange(len(survey) + 1)),
        columns=np.append(survey.columns, columns[which])[order].astype(np.int32),
        rssi=np.append(survey.rssi, levels)[order],
        ages=None if survey.ages is None else np.pad(survey.ages, (0, len(levels)))[order],
    )


def _positions(site: Site, record: Record) -> dict[str, Array]:
    """An anchor is where its surveyed source was. One that has moved is not, unless told anew."""
    positions = dict(site.anchor_positions)
    was_at = dict(zip(record.names, record.places[:, :2], strict=False))
    for name, source in zip(record.names, record.sources, strict=True):
        if source >= 0:
            positions[name] = record.places[source]
        elif name in positions and name in was_at and (positions[name][:2] == was_at[name]).all():
            del positions[name]
    return {name: place for name, place in positions.items() if np.isfinite(place[0])}


def _widened(tuning: Tuning, record: Record, places: Places, is_surveyed: Array) -> Tuning:
    """For the anchors that are lost, and for those whose map rests on estimated positions."""
    listened = np.asarray(places.listened)
    rates = places.heard.sum(axis=0) / np.maximum(listened.sum(axis=0), 1e-9)
    left = min(float(rates.sum()) * len(record.survey) / len(record.survey.rssi), 1.0)
    scale, floor, warp = record.doubts.tolist()
    if len(record.use):
        share = rates[~is_surveyed].sum() / rates.sum()
        warp = float(np.hypot(warp, share * np.sqrt(np.median(record.variances))))
    widening = left**THINNING
    return replace(tuning, spread_scale=widening * scale, spread_floor=widening * floor, warp=warp)
