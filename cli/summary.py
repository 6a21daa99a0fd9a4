"""What a run says when it ends: what was read, what needs review, and where the outputs are."""

from dataclasses import dataclass

from soilbook.config.pages import count_findings
from soilbook.db.changes import Changes
from soilbook.db.migrations import connect
from soilbook.db.outputs.folder import DATABASE, OutputFolder
from soilbook.db.quoted import QUOTED_SCHEMES, quoted_scores


@dataclass(frozen=True)
class Summary:
    lines: list[str]
    errors: int

    def __str__(self) -> str:
        return "\n".join(self.lines)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summarise(
    outputs: OutputFolder, stage: str, remade: list[str], unchanged: bool, changes: Changes | None
) -> Summary:
    with connect(outputs.current(DATABASE)) as connection:
        settings, findings = dict(connection.execute("SELECT key, value FROM setting")), count_findings(connection)
        rows, files = connection.execute("SELECT count(*), count(DISTINCT file) FROM source_rows").fetchone()
        profiles, placed = connection.execute("SELECT count(*), count(x) FROM profile").fetchone()
        (horizons,) = connection.execute("SELECT count(*) FROM horizon").fetchone()
        scores: dict[tuple[str, str, str], list[str]] = {}
        for name, depth, method, scheme, r2 in quoted_scores(connection):
            scores.setdefault((name, depth, scheme), []).append(f"{method.upper()} {r2:z.2f}")
        unread = connection.execute(
            "SELECT DISTINCT file FROM finding WHERE code IN ('file_unreadable', 'no_table', 'layout_refused')"
        ).fetchall()
        not_mapped = connection.execute(
            "SELECT message FROM finding WHERE code IN ('crs_missing', 'method_skipped')"
        ).fetchall()
    lines = [settings["name"] + (" (synthetic data)" if settings["synthetic"] == "true" else "")]
    lines.append(f"Read      {counted(rows, 'row')} from {counted(files, 'file')}")
    if unread:
        lines.append(
            f"Not read  {', '.join(file for (file,) in unread[:3])}"
            + (f" and {len(unread) - 3} more" if len(unread) > 3 else "")
        )
    if profiles:
        lines.append(
            f"Made      {counted(profiles, 'profile')} ({placed:,} georeferenced) with {counted(horizons, 'horizon')}"
        )
    for (name, depth, scheme), values in scores.items():
        lines.append(f"Scores    {name}, {depth}: R² {', '.join(values)} ({QUOTED_SCHEMES[scheme]})")
    lines.append(
        f"Review    {counted(findings['error'], 'error')} (values withheld), "
        f"{counted(findings['warning'], 'warning')}, {counted(findings['note'], 'note')}: "
        f"{outputs.folder / 'errors.html'}"
    )
    lines += [f"Maps      {message}" for (message,) in not_mapped]
    lines.append(f"Database  {outputs.folder / DATABASE}")
    if stage == "maps":
        lines.append(f"Report    {outputs.folder / 'report.html'}")
        if any(name.startswith("maps/") for name in outputs.files):
            lines.append(f"Maps      {outputs.folder / 'maps'} ({len(remade)} made anew)")
    else:
        lines.append(f"Stopped after {stage}; any maps and report are from an earlier run.")
    if changes:
        lines.append(
            f"Changed   {counted(len(changes.fixed), 'finding')} fixed, {len(changes.new):,} new, "
            f"{counted(len(changes.values), 'value')} changed: {outputs.folder / 'changes.html'}"
        )
        lines += [
            f"          {name}, {depth}, {method.upper()}: R² from {was:.4f} to {now:.4f} ({QUOTED_SCHEMES[scheme]})"
            for name, depth, method, was, now, scheme in changes.scores[:8]
        ]
    if unchanged:
        lines.append("Nothing has changed since the last run.")
    return Summary(lines, findings["error"])
