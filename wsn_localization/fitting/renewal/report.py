"""What a renewal changed, in words."""

import numpy as np

from wsn_localization.fitting.renewal.record import FROM_USE, UNMAPPED
from wsn_localization.fitting.renewal.renew import Renewal

_MOST_NAMED = 10


def describe_renewal(renewal: Renewal) -> str:
    old, new = renewal.misses
    lines = [f"Placed {renewal.placed} of {renewal.scans} scans, to about {renewal.doubt:.1f} m."]
    if not renewal.is_taken:
        return f"{lines[0]}\nThe site stays as it was, since {renewal.objection}."
    for heading, names in _changes(renewal).items():
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        lines += [f"{heading}: {', '.join(names[:_MOST_NAMED])}{more}."] * bool(names)
    if (renewal.after.rounds == renewal.before.next_round).any():
        lines.append("The best-placed scans were added to the map.")
    if renewal.unmapped:
        lines.append(f"Left off the map, as seldom heard or not fixed: {renewal.unmapped}.")
    lines.append(f"A single scan lies {new:.2f} m from its path, and {old:.2f} m on the old site.")
    return "\n".join(lines)


def _changes(renewal: Renewal) -> dict[str, list[str]]:
    before, after, names = renewal.before, renewal.after, renewal.after.names
    was_mapped, source = before.sources != UNMAPPED, after.sources
    is_changed = (source != before.sources) | (after.since != before.since)
    is_own = source == np.arange(len(names))
    groups = {
        "Dropped": was_mapped & (source == UNMAPPED),
        "Moved, and mapped anew": was_mapped & (source == FROM_USE),
        "New": ~was_mapped & (source == FROM_USE),
        "Back as surveyed": is_own & (before.sources != source),
        "Changed in strength": is_own & (before.sources == source),
        "In the place of another": (source >= 0) & ~is_own,
    }

    def label(anchor: int) -> str:
        if source[anchor] < 0:
            return names[anchor]
        if not is_own[anchor]:
            return f"{names[anchor]} (for {names[source[anchor]]})"
        return f"{names[anchor]} ({after.shifts[anchor]:+.0f} dB)"

    return {
        heading: [label(anchor) for anchor in np.flatnonzero(these & is_changed).tolist()]
        for heading, these in groups.items()
    }
