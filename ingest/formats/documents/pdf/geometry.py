"""Rectangles on a PDF's page, and how they look when the page is turned."""

from collections.abc import Iterable
from typing import NamedTuple


class Rectangle(NamedTuple):
    """Edges in points. As on a screen, `top` is the smaller: a PDF's y is negated."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def from_pdf(cls, left: float, bottom: float, right: float, top: float) -> "Rectangle":
        return cls(left, -top, right, -bottom)

    @classmethod
    def around(cls, rectangles: Iterable["Rectangle"]) -> "Rectangle":
        lefts, tops, rights, bottoms = zip(*rectangles)
        return cls(min(lefts), min(tops), max(rights), max(bottoms))

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def turned(self, quarters: int) -> "Rectangle":
        """The rectangle after that many clockwise quarter turns about the origin."""
        rectangle = self
        for _ in range(quarters % 4):
            rectangle = Rectangle(-rectangle.bottom, rectangle.left, -rectangle.top, rectangle.right)
        return rectangle

    def on_page(self, page: "Rectangle", quarters: int) -> "Rectangle":
        """The rectangle as measured from the upper left corner of the page, once both are turned."""
        left, top, right, bottom = self.turned(quarters)
        corner = page.turned(quarters)
        return Rectangle(left - corner.left, top - corner.top, right - corner.left, bottom - corner.top)
