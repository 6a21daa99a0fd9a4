"""The names of a run's stages, as `--until` takes them."""

from enum import StrEnum


class Stage(StrEnum):
    """One step of a run. They are listed in the order in which they run."""

    ingest = "ingest"
    validate = "validate"
    harmonise = "harmonise"
    model = "model"
    maps = "maps"

    def reaches(self, other: "Stage") -> bool:
        """Whether a run that stops after this stage includes the other."""
        order = list(Stage)
        return order.index(self) >= order.index(other)
