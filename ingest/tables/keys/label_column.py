"""Chooses the column, or the columns together, that name a table's profiles."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

from soilbook.config.language import say
from soilbook.config.spelling import label_key
from soilbook.db.records import DEPTHS, Reading, Row, Table
from soilbook.ingest.cells.units import unit_finder_of
from soilbook.ingest.tables.draft import TableDraft
from soilbook.ingest.tables.headers.heading import Rank
from soilbook.ingest.tables.keys.block_columns import BlockColumns, fields_mentioned
from soilbook.ingest.tables.keys.key_columns import (
    COMBINED,
    FIRST_SAMPLE,
    NUMBERED,
    KeyColumn,
    drop_outdated_findings,
    fill_down,
    joint_key,
    key_column,
    key_columns,
    make_label,
    quoted_titles,
)
from soilbook.ingest.tables.keys.parts import (
    parts_that_name_runs,
    parts_that_tell_rows_apart,
    repeat_share,
    rounded_clash_share,
    with_distinguishing_fields,
)
from soilbook.ingest.tables.keys.runs import MAX_CLASH_SHARE, MIN_COHESION, DepthRuns
from soilbook.ingest.tables.labels import resolve_site_column

_MIN_DISTINCT_SHARE_OF_SAMPLE_IDS = 0.9
_MIN_DISTINCT_SHARE_UNDER_ID_HEADER = 0.7
_MIN_CLASH_SHARE_TO_NUMBER = 0.3
_MIN_REPEAT_SHARE_FOR_MORE_PARTS = 0.3
_MIN_ROWS_TO_TRUST_FIRST_COLUMN = 3
_MAX_REPEATS_LEFT_BY_YEAR = 0.2  # as a share of the repeats without it
_LAST_PART_OF_NAME = re.compile(r"[\W_]+[^\W_]+\W*$|(?<=\d)[^\W\d_]+\d?$")  # the "-2" of "P1-2", the "b" of "P1b"
_NUMBER_AT_END = re.compile(r"[-_ ]+(\d+\.\d+)$")


def take_stated_label_parts(columns: BlockColumns) -> list[int]:
    """The columns that the user names as `label`. All but the first are left to be read as unknown columns."""
    positions = sorted(position for position in columns.columns_for("label") if columns.is_stated(position))
    for position in positions[1:]:
        columns.remove_matches(position, "label")
    return positions


def settle_label(draft: TableDraft, stated_parts: list[int], *, has_depth_order: bool) -> None:
    """Gives the table its label, once its depths are read. `stated_parts` come from `take_stated_label_parts`.

    `has_depth_order` is false where the depths do not show where a profile starts, as thicknesses do not.
    """
    table = draft.table
    if stated_parts or table.role == "lab":
        _combine_stated_parts(draft, stated_parts)
        resolve_site_column(draft)
        return
    if not has_depth_order or (draft.is_notebook and _has_sure_label(draft)):  # a notebook uses labels many times
        resolve_site_column(draft)
        return
    runs = DepthRuns(table)
    if core := _name_of_only_core(draft, runs):
        _use_steady_column(draft, core)
    elif runs.steps:
        _LayeredTable(draft, runs).choose_label()
    else:
        _name_samples(draft)
    _add_year_where_plots_repeat(draft)
    _add_parts_where_rows_repeat(draft)
    has_sure_label = _has_sure_label(draft)
    resolve_site_column(draft)
    if runs.steps and "label" in table.columns and not has_sure_label:
        _number_profiles_of_one_name(draft, runs)


def _has_sure_label(draft: TableDraft) -> bool:
    match = draft.assignment.matches.get("label")
    return match is not None and match.rank <= Rank.SURE


def _combine_stated_parts(draft: TableDraft, positions: list[int]) -> None:
    table = draft.table
    names = [name for position in positions for name, column in table.columns.items() if column.position == position]
    if len(names) > 1:
        make_label(table, [key_column(table, name) for name in names])


def _free_key_columns(draft: TableDraft) -> list[KeyColumn]:
    """The key columns, without those that the user has named as something other than a site."""
    matches = draft.assignment.matches
    stated = [name for name, match in matches.items() if match.rank == Rank.STATED and name != "site"]
    properties = draft.vocabulary.properties  # the project's own are among them
    numbers = [name for name in matches if name in properties and properties[name].type != "text"]
    return key_columns(draft.table, leave_out=stated + numbers)


def _has_label_header(draft: TableDraft, column: KeyColumn) -> bool:
    """Whether the header has a word such as "profile", "site" or "id"."""
    return column.name == "site" or bool(fields_mentioned(column.column.header, draft.vocabulary) & {"label", "site"})


def _use_as_label(draft: TableDraft, parts: Sequence[KeyColumn], code: str, message: str) -> None:
    table = draft.table
    make_label(table, parts)
    for name in ["label", *(part.name for part in parts if part.name not in table.columns)]:
        draft.assignment.matches.pop(name, None)
    for part in parts:
        draft.assignment.repeated_fields.pop(part.name, None)  # a second column of labels is a part of the name
    drop_outdated_findings(draft.findings, table, parts)
    draft.report_column(code, "label", message)


def _use_steady_column(draft: TableDraft, column: KeyColumn) -> None:
    message = say(
        "{columns} stays the same down each run of depths, and is read as the label.", columns=quoted_titles([column])
    )
    _use_as_label(draft, [column], "label_inferred", message)


def _name_of_only_core(draft: TableDraft, runs: DepthRuns) -> KeyColumn | None:
    """Where the samples are the slices of one core, a column such as "location id" names it."""
    table = draft.table
    if "label" not in table.columns or "site" in table.columns or _has_sure_label(draft) or not runs.is_sliced_core:
        return None
    if len(key_column(table, "label").names) < _MIN_DISTINCT_SHARE_OF_SAMPLE_IDS * len(table.rows):
        return None
    # A northing alone shows no other place, since "Y" is also yttrium.
    if any(len({row.value(name) for row in table.rows} - {None}) > 1 for name in ("section", "location", "x", "year")):
        return None
    steady = (column for column in _free_key_columns(draft) if len(column.names) == 1)
    return next((column for column in steady if _has_label_header(draft, column)), None)


def _stands_among_names(draft: TableDraft, column: KeyColumn) -> bool:
    """Whether the column comes before the depths or the known results, or its header suggests a name."""
    columns = draft.table.columns
    results = [columns[name].position for name in draft.table.measured if name in draft.assignment.matches]
    depths = [columns[name].position for name in DEPTHS if name in columns]
    return column.column.position < max([min(results, default=0), *depths]) or _has_label_header(draft, column)


def _optional_parts(draft: TableDraft, *, required: list[KeyColumn]) -> list[KeyColumn]:
    """A location and a square keep profiles of one label apart by themselves, and are no part of it."""
    taken = [part.column.position for part in required]
    if any(part.name == "label" for part in required):
        taken += [column.position for name, column in draft.table.columns.items() if name in ("location", "square")]
    columns = [
        column
        for column in _free_key_columns(draft)
        if column.column.position not in taken and len(column.names) > 1 and _stands_among_names(draft, column)
        if not _is_distance_within_pit(draft, column)
    ]
    return [column for column in columns if not any(_is_code_for(column, other) for other in columns)]


def _is_distance_within_pit(draft: TableDraft, column: KeyColumn) -> bool:
    """Samples that lie millimetres apart, as from a root or a crack, belong to one profile."""
    return unit_finder_of(draft.vocabulary).split(column.column.header).unit == "mm" and not column.is_numeric


def _is_code_for(column: KeyColumn, other: KeyColumn) -> bool:
    """Whether the column only numbers the names beside it, as "treatment number" does those of "treatment"."""
    is_beside = abs(column.column.position - other.column.position) == 1
    if not (is_beside and column.is_numeric and not other.is_numeric and other.title.lower() in column.title.lower()):
        return False
    return len(column.names) == len(other.names) == len(set(joint_key([column, other])))


def _use_parts(draft: TableDraft, parts: list[KeyColumn], required: list[KeyColumn], *, is_guess: bool) -> None:
    message = say("{columns} together name a profile.", columns=quoted_titles(parts))
    if is_guess:
        message += " " + say("If that is wrong, say what the columns hold with `columns`.")
    _use_as_label(draft, parts, "label_guessed" if is_guess else "labels_combined", message)
    if [column.name for column in required] == ["label"]:
        _note_sites(draft.table, required[0].filled_down)


def _is_combined(table: Table) -> bool:
    return any(row.cells["label"].repair == COMBINED for row in table.rows[:1] if "label" in row.cells)


def _year_column(table: Table) -> KeyColumn:
    years = [f"{row.number('year'):g}" if row.number("year") else "" for row in table.rows]
    return KeyColumn("year", table.columns["year"], years)


def _add_year_where_plots_repeat(draft: TableDraft) -> None:
    """A plot that is cored again in a later year gives another profile, even if few of the plots are."""
    table = draft.table
    if not {"label", "year"} <= table.columns.keys() or _has_sure_label(draft) or _is_combined(table):
        return
    required = [key_column(table, name) for name in ("site", "label") if name in table.columns]
    repeats = repeat_share(table, joint_key(required))
    if "site" not in table.columns and ("top_cm" not in table.columns or repeats < _MIN_REPEAT_SHARE_FOR_MORE_PARTS):
        return  # a few repeats under a label alone may be typing errors
    parts = sorted([*required, _year_column(table)], key=lambda part: part.column.position)
    if repeat_share(table, joint_key(parts)) < _MAX_REPEATS_LEFT_BY_YEAR * repeats:
        _use_parts(draft, parts, required, is_guess=False)


def _add_parts_where_rows_repeat(draft: TableDraft) -> None:
    """Where many rows have the name and the depth of another, columns such as a block may tell them apart."""
    table = draft.table
    has_depths = any(name in table.columns for name in DEPTHS)
    required = [key_column(table, name) for name in ("site", "label") if name in table.columns]
    if table.role != "horizons" or _is_combined(table) or not (has_depths or (required and not _has_sure_label(draft))):
        return
    key = joint_key(required) or [()] * len(table.rows)
    if repeat_share(table, key) < _MIN_REPEAT_SHARE_FOR_MORE_PARTS:
        return
    if repeat_share(table, with_distinguishing_fields(table, key)) < _MIN_REPEAT_SHARE_FOR_MORE_PARTS:
        return
    if parts := parts_that_tell_rows_apart(table, required, _optional_parts(draft, required=required)):
        _use_parts(draft, parts, required, is_guess=not has_depths)  # without depths, the rows might be layers


def _name_samples(draft: TableDraft) -> None:
    """Finds the label of samples or sites, each of which has one row, unless a column is known to hold it."""
    table = draft.table
    row_count = len(table.rows)
    if "label" in table.columns:
        typed_count = key_column(table, "label").typed_count
        if typed_count >= row_count / 2 or (typed_count and _has_sure_label(draft)):
            return
    if "site" in table.columns and len(key_column(table, "site").names) > row_count / 2:
        return
    for column in _free_key_columns(draft):
        if column.name in table.measured and _names_each_sample(draft, column):
            message = say("{columns} names the samples, and is read as the label.", columns=quoted_titles([column]))
            _use_as_label(draft, [column], "label_inferred", message)
            return


def _names_each_sample(draft: TableDraft, column: KeyColumn) -> bool:
    row_count = len(column.typed)
    distinct_share = len(column.names) / row_count
    if _has_label_header(draft, column) or not (column.column.header or column.is_numeric):
        return row_count > 1 and distinct_share >= _MIN_DISTINCT_SHARE_UNDER_ID_HEADER
    is_first = all(other.position >= column.column.position for other in draft.table.columns.values())
    is_unknown = column.name not in draft.assignment.matches
    is_distinct_text = distinct_share == 1 and not column.is_numeric
    return is_first and is_unknown and is_distinct_text and row_count >= _MIN_ROWS_TO_TRUST_FIRST_COLUMN


class _LayeredTable:
    """Judges the columns of a table of horizons against its runs of depths."""

    def __init__(self, draft: TableDraft, runs: DepthRuns) -> None:
        self.draft = draft
        self.table = draft.table
        self.runs = runs

    def choose_label(self) -> None:
        table = self.table
        headed = [key_column(table, name) for name in ("site", "label") if name in table.columns]
        sample_ids = next((column for column in headed if self._numbers_samples(column)), None)
        trusted = [column for column in headed if column is not sample_ids and not self._is_sparse(column)]
        if trusted and not self._needs_more_parts(trusted):
            if "label" in table.columns and trusted[-1].name == "site":
                _use_steady_column(self.draft, trusted[-1])
            return

        has_trusted_label = any(column.name == "label" for column in trusted)
        column = None if has_trusted_label else self._best_column()
        parts = self._best_parts(trusted, may_use_year=column is None and not trusted)
        if column and not (parts and rounded_clash_share(self.runs, parts) < rounded_clash_share(self.runs, [column])):
            _use_steady_column(self.draft, column)
        elif parts:
            _use_parts(self.draft, parts, trusted, is_guess=False)
        elif sample_ids and sample_ids.name == "label" and not trusted:
            self._name_after_samples(sample_ids)

    def _best_parts(self, trusted: list[KeyColumn], *, may_use_year: bool) -> list[KeyColumn]:
        """Where each depth comes several times in a run, a further column such as a block may tell the rows apart."""
        optional = _optional_parts(self.draft, required=trusted)
        parts = parts_that_name_runs(self.runs, trusted, optional)
        if not parts and may_use_year and "year" in self.table.columns:
            parts = parts_that_name_runs(self.runs, trusted, [_year_column(self.table), *optional])
        if not parts and may_use_year and (doses := self._dose_columns()):
            years = [_year_column(self.table)] if "year" in self.table.columns else []
            parts = parts_that_name_runs(self.runs, trusted, [*doses, *optional, *years])
        if parts and repeat_share(self.table, joint_key(parts)) >= _MIN_REPEAT_SHARE_FOR_MORE_PARTS:
            others = [column for column in optional if column not in parts]
            return parts_that_tell_rows_apart(self.table, parts, others) or parts
        return parts

    def _dose_columns(self) -> list[KeyColumn]:
        """Numbers with decimals name a treatment if they stand before the depths, and each recurs in several runs."""
        table = self.table
        first_depth = min(table.columns[name].position for name in DEPTHS if name in table.columns)
        taken = {*self.draft.assignment.matches, *(column.name for column in key_columns(table))}
        names = [name for name in table.measured if name not in taken and table.columns[name].position < first_depth]
        run_count = len(self.runs.restarts) + 1
        columns = (key_column(table, name) for name in names)
        return [column for column in columns if 1 < len(column.names) <= run_count / 2]

    def _numbers_samples(self, column: KeyColumn) -> bool:
        """Whether the column differs on nearly every row, also down a run."""
        is_distinct = len(column.names) >= _MIN_DISTINCT_SHARE_OF_SAMPLE_IDS * len(column.typed)
        return is_distinct and self.runs.cohesion(column.key) < 1 / 2

    def _is_sparse(self, column: KeyColumn) -> bool:
        """Whether most profiles would have no label of their own."""
        return column.name == "label" and column.typed_count < (len(self.runs.restarts) + 1) / 2

    def _needs_more_parts(self, parts: list[KeyColumn]) -> bool:
        key = joint_key(parts)
        if self.runs.clash_share(key) <= MAX_CLASH_SHARE or self.runs.cohesion(key) < MIN_COHESION:
            return False
        return self.runs.clash_share(with_distinguishing_fields(self.table, key)) > MAX_CLASH_SHARE

    def _best_column(self) -> KeyColumn | None:
        """Whole numbers among the results, such as an elevation, are no name unless their header says so."""
        runs = self.runs
        columns = [
            column
            for column in _free_key_columns(self.draft)
            if len(column.names) > 1 and (not column.is_numeric or _stands_among_names(self.draft, column))
        ]
        fitting = [column for column in columns if runs.restarts and runs.names_runs(column.key)]
        if not fitting:
            fitting = [column for column in columns if runs.names_scattered_profiles(column.key)]

        def misfit(column: KeyColumn) -> tuple[float, bool]:
            faults = runs.clash_share(column.key) + 1 - runs.cohesion(column.key)
            return round(faults, 1), not _has_label_header(self.draft, column)

        return min(fitting, key=misfit, default=None)

    def _name_after_samples(self, sample_ids: KeyColumn) -> None:
        """Where no column repeats, a profile takes the shared start of its samples' names, or the first of them."""
        runs = self.runs
        stems = [_without_sample_part(name, row) for name, row in zip(sample_ids.filled_down, self.table.rows)]
        if not self._are_unbroken(stems):  # the "1.5" of "P-1.5" only happened to be the depth
            stems = [_LAST_PART_OF_NAME.sub("", name) for name in sample_ids.filled_down]
        stem_key = [label_key(stem) for stem in stems]
        titles = quoted_titles([sample_ids])
        if all(stem_key) and (self._are_unbroken(stem_key) or runs.names_scattered_profiles(stem_key)):
            self._relabel(sample_ids, stems, repair="without sample")
            message = say(
                "{columns} names samples. The start that they share down a run of depths is the label.", columns=titles
            )
            self.draft.report_column("label_inferred", "label", message)
        elif not _has_sure_label(self.draft) and self._are_unbroken(runs.numbers()) and self._layers_join():
            first_of_run: dict[int, str] = {}
            labels = [first_of_run.setdefault(*pair) for pair in zip(runs.numbers(), sample_ids.filled_down)]
            self._relabel(sample_ids, labels, repair=FIRST_SAMPLE)
            message = say(
                "{columns} names samples, not profiles. A profile starts wherever the depths start again, and is "
                "named after its first sample. If each row is a profile, name the column as label with `columns`.",
                columns=titles,
            )
            self.draft.report_column("label_guessed", "label", message)

    def _are_unbroken(self, key: Sequence[Hashable]) -> bool:
        """Whether the key names the runs, and each of them stays at one place."""
        if self.runs.has_replicates and not self.runs.restarts:
            return False
        return self.runs.names_runs(key) and self.runs.names_runs(with_distinguishing_fields(self.table, key))

    def _layers_join(self) -> bool:
        rows = self.table.rows
        joins = sum(rows[above].number("bottom_cm") == rows[below].number("top_cm") for above, below in self.runs.steps)
        return joins >= max(2, len(self.runs.steps) / 2)

    def _relabel(self, sample_ids: KeyColumn, labels: list[str], *, repair: str) -> None:
        """The samples' own names stay as their lab numbers, if the table has no others."""
        table = self.table
        keeps_ids = "lab_number" not in table.columns
        if keeps_ids:
            table.columns["lab_number"] = sample_ids.column
        for row, typed, label in zip(table.rows, sample_ids.typed, labels):
            if keeps_ids and typed:
                row.cells["lab_number"] = row.cells["label"]
            row.cells["label"] = Reading(typed, label, repair=repair)
        self.draft.assignment.matches.pop("label", None)


def _without_sample_part(name: str, row: Row) -> str:
    """A number with decimals is one part of the name if it is the sample's depth, as in "GC2-0.5"."""
    ending = _NUMBER_AT_END.search(name)
    if ending and float(ending[1]) in map(row.number, DEPTHS):
        return name[: ending.start()]
    return _LAST_PART_OF_NAME.sub("", name)


def _note_sites(table: Table, sites: list[str]) -> None:
    """Keeps the name that a label was built on, since a table of sites may list only that."""
    for row, site in zip(table.rows, sites):
        if site:
            row.cells["site"] = Reading("", site)


def _number_profiles_of_one_name(draft: TableDraft, runs: DepthRuns) -> None:
    """Where the depths keep starting again under one site or plot, each run is a profile of its own."""
    table = draft.table
    names = fill_down(row.text("label") or "" for row in table.rows)
    key = with_distinguishing_fields(table, names)
    repeats = [index for index in runs.restarts if key[index] == key[index - 1] and names[index]]
    is_typed_again = all(table.rows[index].text("label") for index in repeats)
    is_site = "label" not in draft.assignment.matches
    if len(repeats) < max(2, _MIN_CLASH_SHARE_TO_NUMBER * len(runs.restarts)) or not (is_site or is_typed_again):
        return

    counts: Counter[str] = Counter()
    for index, (row, name) in enumerate(zip(table.rows, names)):
        if index == 0 or index in runs.restarts or name != names[index - 1]:
            counts[name] += 1
        if name:
            typed = row.cells.get("label", Reading(""))
            row.cells["label"] = Reading(typed.raw, f"{name} {counts[name]}", repair=NUMBERED)
    _note_sites(table, names)
    message = say(
        'The depths start again under the same "{header}". Each run is read as a profile of its own, and is numbered. '
        "If a column tells them apart, name both as label with `columns`.",
        header=draft.header("label"),
    )
    draft.report_column("label_guessed", "label", message)
