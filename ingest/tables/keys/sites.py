"""Joins tables of horizons to tables of sites by the columns whose values match, whatever their headers."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from soilbook.config.language import say
from soilbook.config.lexicon import standard_vocabulary
from soilbook.config.spelling import label_key, text_key
from soilbook.db.findings import Finding
from soilbook.db.records import DEPTHS, Reading, Table
from soilbook.ingest.tables.keys.key_columns import (
    KeyColumn,
    drop_outdated_findings,
    is_about_label,
    joint_key,
    key_columns,
    make_label,
    quoted_titles,
)
from soilbook.ingest.tables.keys.parts import MAX_PARTS
from soilbook.ingest.tables.keys.runs import MIN_COHESION, DepthRuns

_MIN_MATCHED_SHARE = 0.6  # of the names in the table of horizons
_MIN_DISTINCT_SHARE_OF_SITES = 0.9
_MAX_SHARED_COLUMNS = 8

FindingsByTable = dict[Table, list[Finding]]  # for each table, the findings of its file, which are changed in place


class _Join(NamedTuple):
    """Columns of a table of horizons, and the columns of a table of sites that hold the same names."""

    horizon_parts: list[KeyColumn]
    site_parts: list[KeyColumn]
    matched_share: float

    @property
    def may_be_chance(self) -> bool:
        """Any two lists of small numbers overlap, so they need the same header to prove something."""
        return any(
            one.is_numeric and text_key(one.column.header) != text_key(other.column.header)
            for one, other in zip(self.horizon_parts, self.site_parts)
        )


def join_sites(findings_by_table: FindingsByTable) -> None:
    """Changes the tables in place, so that each profile's label, or else its cell "site", is its site's label."""
    tables = [table for table in findings_by_table if table.notebook is None]
    unplaced = [table for table in tables if table.role == "horizons" and "x" not in table.columns]
    if not unplaced:
        return
    for table in tables:
        if _lists_sites_of(table, unplaced):
            _read_as_sites(table, findings_by_table[table])
    site_tables = [table for table in tables if table.role == "sites"]
    horizon_names = {table: _labels(table) for table in findings_by_table if table.role == "horizons"}
    all_names = set().union(*horizon_names.values())
    settled = {sites for sites in site_tables if _share(_labels(sites), all_names) >= _MIN_MATCHED_SHARE}

    listed = set().union(*map(_distinct_labels, site_tables))
    for table in unplaced:
        if _share(horizon_names[table], listed) >= _MIN_MATCHED_SHARE:
            settled |= {sites for sites in site_tables if _labels(sites) & horizon_names[table]}
            continue
        for sites in site_tables:
            if join := _best_join(table, sites):
                _label_sites(sites, join, findings_by_table[sites], is_settled=sites in settled)
                _label_horizons(table, sites, join, findings_by_table[table])
                settled.add(sites)
                listed |= _distinct_labels(sites)
                break


def _labels(table: Table) -> set[str]:
    return {label_key(label) for label in {row.text("label") for row in table.rows} if label}


def _distinct_labels(sites: Table) -> set[str]:
    """The labels of a table of sites, unless they repeat with no section or square to tell them apart."""
    labels = _labels(sites)
    is_told_apart = any(row.section or "section" in row.cells or "square" in row.cells for row in sites.rows)
    return labels if is_told_apart or len(labels) > len(sites.rows) / 2 else set()


def _share(names: set[str], among: set[str]) -> float:
    return len(names & among) / len(names) if names else 0.0


def _lists_sites_of(table: Table, horizon_tables: list[Table]) -> bool:
    """Whether a table of points passed for horizons only because it gives each profile's total depth."""
    if table.role != "horizons" or "x" not in table.columns or "top_cm" not in table.columns:
        return False
    properties = standard_vocabulary().properties
    if any(name in properties and properties[name].kind for name in table.measured):
        return False
    labels = _labels(table)
    if len(labels) < len(table.rows) or any(row.number("bottom_cm") is not None for row in table.rows):
        return False
    return any(_share(_labels(other), labels) >= _MIN_MATCHED_SHARE for other in horizon_tables)


def _read_as_sites(table: Table, findings: list[Finding]) -> None:
    depth_place = table.place("top_cm")
    message = say(
        'The table lists the sites of profiles in another table, so "{header}" is not read as a sample\'s depth.',
        header=table.columns["top_cm"].header,
    )
    findings[:] = [finding for finding in findings if finding.place != depth_place]
    findings.append(Finding("depth_inferred", depth_place, message))
    table.role = "sites"
    for name in DEPTHS:
        table.columns.pop(name, None)
        for row in table.rows:
            row.cells.pop(name, None)


def _best_join(table: Table, sites: Table) -> _Join | None:
    """Of the joins that fit, the one that is no chance, tells most sites apart and matches most names."""
    runs = DepthRuns(table)
    horizon_columns = [
        column
        for column in key_columns(table)
        if runs.cohesion(column.key) >= MIN_COHESION or runs.names_scattered_profiles(column.key)
    ]
    site_columns = key_columns(sites)
    joins = (_try_join(*pair) for pair in _candidate_parts(horizon_columns, site_columns))
    return max(
        filter(None, joins),
        key=lambda join: (not join.may_be_chance, len(set(joint_key(join.site_parts))), join.matched_share),
        default=None,
    )


def _candidate_parts(
    horizon_columns: list[KeyColumn], site_columns: list[KeyColumn]
) -> Iterator[tuple[list[KeyColumn], list[KeyColumn]]]:
    """Each column with each, and then several columns together, where they have the same headers in both tables."""
    shared = []
    for one in horizon_columns:
        for other in site_columns:
            if one.names & other.names:
                yield [one], [other]
                if text_key(one.column.header) == text_key(other.column.header):
                    shared.append((one, other))
    for count in range(2, MAX_PARTS + 1):
        for pairs in combinations(shared[:_MAX_SHARED_COLUMNS], count):
            yield [one for one, _ in pairs], [other for _, other in pairs]


def _try_join(horizon_parts: list[KeyColumn], site_parts: list[KeyColumn]) -> _Join | None:
    site_key = joint_key(site_parts)
    site_names = set(site_key)
    if len(site_names) < _MIN_DISTINCT_SHARE_OF_SITES * len(site_key):
        return None
    horizon_names = set(joint_key(horizon_parts))
    matched_count = len(horizon_names & site_names)
    join = _Join(horizon_parts, site_parts, matched_count / len(horizon_names))
    if join.matched_share < _MIN_MATCHED_SHARE:
        return None
    if join.may_be_chance:
        has_label = any(part.name == "label" for part in horizon_parts + site_parts)
        if not has_label or matched_count < max(2, _MIN_MATCHED_SHARE * len(site_names)):
            return None
    return join


def _has_firm_label(table: Table, findings: list[Finding]) -> bool:
    """Whether a sure header or the user names the label. Every other choice of a label has a finding."""
    return "label" in table.columns and not any(is_about_label(finding, table) for finding in findings)


def _label_sites(sites: Table, join: _Join, findings: list[Finding], *, is_settled: bool) -> None:
    """Makes the joined columns the label, unless a label that is in use, or is firm, tells the sites apart as well."""
    parts = join.site_parts
    if [part.name for part in parts] == ["label"]:
        return
    is_distinct = len(_labels(sites)) >= len(set(joint_key(parts)))
    if is_distinct and (is_settled or _has_firm_label(sites, findings)):
        return
    make_label(sites, parts)
    drop_outdated_findings(findings, sites, parts)
    message = say("{columns} holds the profiles' names, and is read as the label.", columns=quoted_titles(parts))
    findings.append(Finding("label_inferred", sites.place("label"), message, ("label",)))


def _label_horizons(table: Table, sites: Table, join: _Join, findings: list[Finding]) -> None:
    """The joined columns become the label if they tell the profiles apart, and otherwise they only name the site."""
    parts = join.horizon_parts
    key = joint_key(parts)
    runs = DepthRuns(table)
    if runs.steps:
        names_profiles = runs.names_runs(key) or runs.names_scattered_profiles(key)
    else:
        names_profiles = len(set(key)) == len(key)
    place = table.place(parts[0].name)
    is_label_already = [part.name for part in parts] == ["label"]
    if names_profiles and not is_label_already and not _has_firm_label(table, findings):
        make_label(table, parts)
        drop_outdated_findings(findings, table, parts)

    site_labels = {name: row.text("label") for name, row in zip(joint_key(join.site_parts), sites.rows)}
    for row, name in zip(table.rows, key):
        if site_label := site_labels.get(name):
            row.cells["site"] = Reading("", site_label)
    message = say(
        "{columns} matches {site_columns} in {place}, so the profiles are joined to those sites.",
        columns=quoted_titles(parts),
        site_columns=quoted_titles(join.site_parts),
        place=sites.place()._replace(sheet_row=None),
    )
    if join.may_be_chance:
        message += " " + say("If the numbers only happen to match, name the right columns as label with `columns`.")
    code = "label_guessed" if join.may_be_chance else "sites_joined"
    findings.append(Finding(code, place, message, related=(sites.place("label"),)))
