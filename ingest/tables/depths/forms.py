"""The forms in which a table can give its depths."""

from dataclasses import dataclass
from enum import Enum, auto

THICKNESS = "layer_thickness"
MIDDLE = "layer_middle"
DEPTH_FIELDS = ("depth", "top_cm", "bottom_cm", THICKNESS, MIDDLE)


class Form(Enum):
    """What the columns of depths hold."""

    RANGES = auto()  # "0-20"
    LIMITS = auto()  # a top and a bottom
    ELEVATIONS = auto()  # a top and a bottom, above a datum such as the sea
    TOP_AND_THICKNESS = auto()
    BOTTOM_AND_THICKNESS = auto()
    MIDDLE_AND_THICKNESS = auto()
    THICKNESSES = auto()
    TOPS = auto()
    BOTTOMS = auto()
    MIDDLES = auto()
    SINGLE_NUMBERS = auto()  # tops, bottoms or middles; the header does not say which


@dataclass(frozen=True)
class DepthColumns:
    """Where a block's depths are, and how that is known."""

    form: Form
    # By the field as which each column is read: "depth", "top_cm" or "bottom_cm". A thickness or a middle is read as
    # the limit that it will give, so that its unit and its faults are dealt with as for any depth.
    positions: dict[str, int]
    are_heights: bool = False  # they are negative below the surface
    reason: str | None = None  # the message of a finding, where the headers alone do not show these columns
    is_guess: bool = False
