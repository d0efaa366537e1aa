"""Surveys and scans as CSV, wide or long."""

from collections.abc import Container, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import UNKNOWN_ZONE
from wsn_localization.io.files.text import warn
from wsn_localization.io.surveys.rows import read_rows
from wsn_localization.io.surveys.scans import distances_of_strays, gather_packets, in_standard_order
from wsn_localization.io.tables.coordinates import table_in_metres
from wsn_localization.io.tables.layout import DETECT, Layout
from wsn_localization.io.tables.table import Table
from wsn_localization.site.survey import Survey

# A hand or a mast wobbles by less than this, and RSSI can't resolve less.
_LEAST_HEIGHT_SPAN = 0.5


def read_survey(path: str | Path, layout: Layout = DETECT, rooms: Iterable[str] = ()) -> Survey:
    """The labelled scans that heard something, in an order that doesn't depend on the file's.

    A label that is another spelling of one of the `rooms` becomes that name.
    """
    table = Table(path, layout)
    if "x" in table or "y" in table or "zone" not in table:
        table.require("x", "y")
    survey, _, lines = read_rows(table, is_survey=True, rooms=rooms)
    if not len(survey.rssi):
        raise InputError(f"{path}: no anchor is heard in any row")
    usable = np.diff(survey.offsets) > 0
    zones = np.full(len(survey), "") if survey.zones is None else survey.zones
    zones = np.where(zones == UNKNOWN_ZONE, "", zones)
    if survey.positions is None:
        usable &= zones != ""
    else:
        positions = table_in_metres(survey.positions, table)
        survey = replace(survey, positions=positions)
        usable[usable] = ~_strays(positions[usable], lines[usable], path)
    if not usable.any():
        raise InputError(f"{path}: no row has both a reading and a position or a zone")
    survey = replace(survey, zones=zones if (zones != "").any() else None).subset(usable)
    return gather_packets(in_standard_order(with_dimensions(survey, layout.dimensions, path)))


def read_scans(
    path: str | Path, layout: Layout = DETECT, known: Container[str] | None = None
) -> tuple[Survey, Array | None]:
    """Every scan in the file's order, and each one's target if the file names any.

    Given a site's `known` anchors, the columns of any others are passed over.
    """
    return read_rows(Table(path, layout), is_survey=False, known=known)[:2]


def _strays(positions: Array, lines: Array, path: str | Path) -> Array:
    """One mistyped coordinate would stretch the whole site."""
    distances = distances_of_strays(positions)
    if len(far := np.flatnonzero(distances)):
        (x, y), shown = positions[far[0], :2], ", ".join(map(str, lines[far[1:10]]))
        warn(
            f"{path}, line {lines[far[0]]}: ({x:g}, {y:g}) is {distances[far[0]]:.0f} m from the "
            "rest of the survey, and was left out as a mistake"
            + (f"; so were {len(far) - 1} more scans (line {shown})" if shown else "")
        )
    return distances > 0


def with_dimensions(survey: Survey, dimensions: int | None, path: str | Path) -> Survey:
    """Without its heights, unless they are asked for or vary within a floor."""
    positions = survey.positions
    if positions is None or positions.shape[1] == 2:
        if dimensions == 3:
            raise InputError(f"{path}: --dimensions 3 needs the columns x, y and z")
        return survey
    if dimensions is None:
        floors = np.zeros(len(survey)) if survey.floors is None else survey.floors
        span = max(
            np.ptp(np.percentile(positions[floors == floor, 2], [2, 98]))
            for floor in np.unique(floors)
        )
        dimensions = 3 if span >= _LEAST_HEIGHT_SPAN else 2
        if dimensions == 2 and span > 0:
            warn(f"{path}: z varies by only {span:.2f} m, so the site is 2D; see --dimensions")
    return replace(survey, positions=np.ascontiguousarray(positions[:, :dimensions]))
