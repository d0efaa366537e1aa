"""Checks that a site has what a method needs, with errors that say what to do."""

import numpy as np

from wsn_localization.core.arrays import Array
from wsn_localization.core.errors import InputError
from wsn_localization.site.site import Site


def require_survey(site: Site, needed_by: str) -> None:
    if not len(site.survey.rssi):
        raise InputError(
            f"{needed_by} needs a survey of RSSI, and this site has none; "
            "fit the site from a survey or from walks, or use the default method for ranges"
        )


def placed_anchors(site: Site, needed_by: str) -> tuple[dict[str, int], Array]:
    """A row for each anchor whose place is known, and their x and y."""
    rows = {name: row for row, name in enumerate(site.anchor_positions)}
    if len(rows) < 3:
        raise InputError(
            f"{needed_by} needs the positions of at least 3 anchors, and the site has {len(rows)}; "
            "give them with --anchors"
        )
    points = np.array([place[:2] for place in site.anchor_positions.values()], float)
    if not np.ptp(points, axis=0).any():
        raise InputError(f"{needed_by} needs anchors in different places, and all are at one")
    return rows, points
