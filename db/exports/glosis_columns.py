"""Which GloSIS property, unit and procedure each of soilbook's properties is written with. The data is glosis.toml."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from soilbook.config.toml_files.reading import read_toml


@dataclass(frozen=True)
class GlosisColumn:
    """One entry of [columns] in glosis.toml, whose opening comment explains the fields."""

    header: str
    property: str
    unit: str
    family: str
    factor: float = 1
    procedure: str | None = None
    method_of: str | None = None
    needs_procedure: bool = False

    def procedure_for(self, methods: list[str | None]) -> str | None:
        """The procedure that all of a column's values share. Where their methods differ, only what its name tells."""
        procedures = {self._procedure_of(method) for method in methods}
        shared = procedures.pop() if len(procedures) == 1 else None
        return shared or self.procedure

    def property_for(self, procedure: str | None) -> str:
        family = (procedure or "").partition("_")[0]
        return str(_read_file()["property_of_procedure"].get(family, self.property))

    def _procedure_of(self, method: str | None) -> str | None:
        if method is None:
            return None
        if re.fullmatch(rf"{self.family}[a-z]?_[\w.-]+", method, re.IGNORECASE):
            return method
        for procedure, pattern in _read_file()["procedures"].get(self.family, {}).items():
            if re.search(pattern, method, re.IGNORECASE):
                return str(procedure)
        return None


def glosis_columns() -> dict[str, GlosisColumn]:
    """By the name of soilbook's property."""
    return {name: GlosisColumn(**entry) for name, entry in _read_file()["columns"].items()}


@cache
def _read_file() -> dict[str, Any]:
    return read_toml(Path(__file__).with_name("glosis.toml"))
