"""Keeps one cause from becoming many findings and many guesses.

Start at `folding`, which reports a cause once. `suggestions` withdraws what was suggested for single cells in a column
whose unit is in doubt.
"""

from soilbook.validate.causes.folding import apply_verdicts, fold_common_causes

__all__ = ["apply_verdicts", "fold_common_causes"]
