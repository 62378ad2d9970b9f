"""Tables as LaTeX that needs no package, in which users' names stay text."""

import re

import pandas as pd

from evoforecast._utils.html.formatting import cell, heading

_ESCAPES = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": "{`}", '"': "''",
    "\n": " ", "\r": " ", **{sign: f"\\{sign}" for sign in "&%$#_{}"},
}  # fmt: skip
_SYMBOLS = "pm leq geq approx neq infty alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho"
_SYMBOLS += " sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SIGNS = "±≤≥≈≠∞αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
"""pdfLaTeX stops at these in text."""
_ESCAPES |= {sign: f"$\\{name}$" for sign, name in zip(_SIGNS, _SYMBOLS.split(), strict=True)}


def escaped(text: str) -> str:
    """Return LaTeX that prints the text as it is."""
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(sign, sign) for sign in text))


def as_paragraph(text: str) -> str:
    """Return a paragraph, in which a quote before a word opens."""
    return re.sub(r"(?<= )'(?=\S)", "`", escaped(text))


def tabular(table: pd.DataFrame, bold: pd.DataFrame | None = None) -> str:
    """Return a `tabular` environment. `bold` says which cells to set so."""
    rows = []
    for place, row in enumerate(table.to_dict("records")):
        texts = {name: escaped(cell(value, str(name))) for name, value in row.items()}
        is_bold = {} if bold is None else bold.iloc[place]
        rows.append([rf"\textbf{{{text}}}" if is_bold.get(name) else text for name, text in texts.items()])
    alignment = "".join(
        "r" if dtype.kind in "if" or (bold is not None and name in bold) else "l"
        for name, dtype in table.dtypes.items()
    )
    header, *body = (" & ".join(cells) + r" \\" for cells in ([escaped(heading(str(name))) for name in table], *rows))
    return "\n".join(
        [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", ""]
    )
