"""Spells the chemical formulas of headers, in which a letter is often read as a digit."""

import re

# In many fonts the O of a formula is a zero's twin, and the l of KCl a one's.
_FORMULAS = {
    re.compile(r"H[2₂][0o]"): "H2O",
    re.compile(r"[Cc]a[Cc][0Oo][3₃]"): "CaCO3",
    re.compile(r"P[2₂][0o][5₅]"): "P2O5",
    re.compile(r"\bK[2₂][0o]\b"): "K2O",
    re.compile(r"K[Cc][1I|]"): "KCl",
    re.compile(r"CaC[1I|][2₂]"): "CaCl2",
}


def with_formulas(text: str) -> str:
    for misreading, formula in _FORMULAS.items():
        text = misreading.sub(formula, text)
    return text


def has_formula(text: str) -> bool:
    return any(formula in text for formula in _FORMULAS.values())
