"""The name of a UTM or Gauss-Krüger zone, which ingest reads from cells and headers and harmonise places."""

from typing import Literal, NamedTuple, Self

Hemisphere = Literal["north", "south"]


class ZoneName(NamedTuple):
    """A zone's number, and its hemisphere or latitude band."""

    number: int
    suffix: str = ""  # "north", "south", a capital letter, or nothing

    @classmethod
    def from_text(cls, text: str) -> Self:
        """The reverse of `str`, which gives the value of a row's zone cell."""
        number, _, suffix = text.partition(" ")
        return cls(int(number), suffix)

    @property
    def hemisphere(self) -> Hemisphere | None:
        """None if the suffix is absent or an S, which is also a northern band."""
        if self.suffix in ("", "S"):
            return None
        if self.suffix == "south" or self.suffix < "N":  # the bands C to M lie south of the equator
            return "south"
        return "north"

    def __str__(self) -> str:
        return f"{self.number} {self.suffix}".strip()
