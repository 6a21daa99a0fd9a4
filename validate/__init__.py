"""Checks the rows that ingest has read. An archive goes in, and findings come out. A check never repairs a value.

Start reading at `checks`, which lists every check and says how to add one. The checks themselves are in `ranges`,
`relations`, `depths`, `detection_limits`, `lab_numbers` and `typings`. `verdicts` applies the user's decisions to the
findings, and `causes` folds many findings of one cause into one. `error_report` writes errors.html and errors.xlsx,
and `marked` writes coloured copies of the workbooks.
"""
