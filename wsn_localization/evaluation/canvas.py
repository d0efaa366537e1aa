"""Figures that need no display, and labels that stay plain text."""

import io
import warnings
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TRUTH_COLOUR = "#222222"
# Okabe and Ito's colours, which stay distinct to colour-blind eyes.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_LONGEST_LABEL = 40


def colour_of(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def new_axes(width: float, height: float) -> "Axes":
    from matplotlib.figure import Figure

    axes = Figure(figsize=(width, height), constrained_layout=True).add_subplot()
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    return axes


def plain(name: str) -> str:
    """Matplotlib reads $...$ as a formula, and hides a label that starts with an underscore."""
    name = "".join(character if character.isprintable() else " " for character in name)
    if len(name) > _LONGEST_LABEL:
        name = "…" + name[1 - _LONGEST_LABEL :]
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def png_of(axes: "Axes") -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        cast("Figure", axes.figure).savefig(image, format="png", dpi=130, bbox_inches="tight")
    return image.getvalue()
