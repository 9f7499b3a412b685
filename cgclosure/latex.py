"""Exact results as LaTeX for a paper. It needs no package, and may stand in text or in a formula."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from .markup import default_names, latex_text, math_fraction, signed_sum

GREEK = re.compile(
    r"alpha|beta|[gG]amma|[dD]elta|epsilon|zeta|eta|[tT]heta|iota|kappa|[lL]ambda|mu|nu|[xX]i|[pP]i|rho|[sS]igma|tau|[pP]hi|chi"
    r"|[pP]si|[oO]mega"
)


class Latex(str):
    """Source text, which a notebook shows typeset."""

    def _repr_latex_(self) -> str:
        return "$$" + self.removeprefix("\\ensuremath{").removesuffix("}") + "$$"


def _spelt(letter: str) -> str:
    """A Greek letter by its name, and any other as it is."""
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    name = "" if match is None else match[2].lower().replace("lamda", "lambda")
    return letter if match is None else name.title() if match[1] == "CAPITAL" else name


def symbols(names: Sequence[str]) -> list[str]:
    """Those of variables. If pdfLaTeX could not set one of the names, all become x_1, x_2, ..."""
    spelt = ["".join(map(_spelt, name)) for name in names]
    if not all(name.isascii() and name.strip() for name in spelt):
        spelt = list(default_names(len(names)))

    def symbol(name: str) -> str:
        match = re.fullmatch(r"([A-Za-z]+)[_\[]?([0-9,]*)\]?", name)
        if match is None:
            return rf"\mbox{{{latex_text(name)}}}"
        stem = (
            "\\" + match[1]
            if GREEK.fullmatch(match[1])
            else match[1]
            if len(match[1]) == 1
            else rf"\mathit{{{match[1]}}}"
        )
        return stem + f"_{{{match[2]}}}" * bool(match[2])

    return list(map(symbol, spelt))


def number(value: Any) -> str:
    if hasattr(value, "free_symbols"):
        import sympy

        return re.sub(r"\\operatorname\b", r"\\mathrm", sympy.latex(value))
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{value:.6g}")
    return math_fraction(Fraction(value), r"\frac")


def linear(values: Iterable[Any], variables: Iterable[str]) -> str:
    """Σ value·variable; an empty variable marks the constant."""

    def factor(value: Any) -> str:
        return rf"\left({number(value)}\right)" if getattr(value, "is_Add", False) else number(value)

    return signed_sum(zip(values, variables, strict=True), factor)


def inequality(row: Sequence[Any], variables: Sequence[str], relation: str = r"\le") -> list[str]:
    """The three cells of a row [c, d]."""
    return [linear(row[:-1], variables), relation, number(row[-1])]


def words(text: str) -> str:
    return rf"\mbox{{{latex_text(text)}}}"


def array(columns: str, rows: Iterable[Sequence[str] | str]) -> str:
    """A row that is text, such as a rule, stands as it is."""
    lines = [row if isinstance(row, str) else " & ".join(row).strip() + r" \\[2pt]" for row in rows]
    return "\n".join([rf"\begin{{array}}{{{columns}}}", *lines, r"\end{array}"])


def formula(body: str) -> Latex:
    return Latex(f"\\ensuremath{{{body}}}")
