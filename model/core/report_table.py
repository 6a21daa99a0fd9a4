"""The form in which a method or a statistic hands a table to the report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReportTable:
    """A table for the report, which is also saved as CSV."""

    name: str
    title: str
    header: tuple[str, ...]
    rows: list[tuple[object, ...]]
