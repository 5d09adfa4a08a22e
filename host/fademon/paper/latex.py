"""Text and tables as LaTeX that needs no package. Every piece of text is escaped on its way in."""

from __future__ import annotations

import re
import string
import unicodedata

from fademon.figures.labelled import Labelled
from fademon.figures.notes import full_warnings
from fademon.figures.plain_text import printable
from fademon.figures.table import Row, Table

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_MATH = {
    **{chr(0x3B1 + at): f"\\{name}" for at, name in enumerate(_GREEK.split()) if name != "-"},
    **{
        letter: f"\\{name}"
        for letter, name in zip("ΓΔΘΛΞΠΣΦΨΩ", _CAPITAL_GREEK.split(), strict=True)
    },
    "\N{MICRO SIGN}": r"\mu",
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": r"\times",
    "$": r"\mathdollar",
    "°": r"{}^\circ",
    "±": r"\pm",
    "≈": r"\approx",
    "≤": r"\leq",
    "≥": r"\geq",
    "→": r"\rightarrow",
    "·": r"\cdot",
    **{sign: sign for sign in "<>|"},
}
_LETTERS = {
    **{sign: f"\\{sign}" for sign in "&%#{}"},
    **{sign: f"${name}$" for sign, name in _MATH.items()},
    **{
        letter: f"{{\\{name}}}"
        for letter, name in zip(
            "ßæÆœŒøØłŁ", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"], strict=True
        )
    },
    "\N{LATIN SMALL LETTER DOTLESS I}": r"{\i}",
    "_": r"\_\allowbreak{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "`": "{`}",  # after ! or ? it would make a ligature
    "\N{NO-BREAK SPACE}": "~",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{LEFT SINGLE QUOTATION MARK}": "{`}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "{'}",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
}
# By combining character: those that LaTeX's default font encoding can set.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "₀₁₂₃₄₅₆₇₈₉₋₊"
_ON_THE_LINE = str.maketrans(_RAISED + _LOWERED, 2 * "0123456789-+")
_PIECES = re.compile(f"[{_RAISED}]+|[{_LOWERED}]+|-(?=-)|.", re.DOTALL)

_COLUMN_LETTERS = 58  # at most so many fit across one journal column, in a table's small type
_WIDEST_CELL = 24  # letters; longer text is wrapped
_GAP_LETTERS = 2


class Latex(str):
    """Text that is already LaTeX."""


def escaped(text: str) -> str:
    """LaTeX that prints this text, on one line, and does nothing else."""
    if isinstance(text, Latex):
        return text
    composed = unicodedata.normalize("NFC", text)
    return "".join(map(_piece, _PIECES.finditer(composed)))


def _piece(match: re.Match[str]) -> str:
    piece = match[0]
    if piece[0] in _RAISED + _LOWERED:
        return f"${{}}{'^' if piece[0] in _RAISED else '_'}{{{piece.translate(_ON_THE_LINE)}}}$"
    if piece == "-" and match.string.startswith("-", match.end()):
        return "-{}"
    if piece in _LETTERS:
        return _LETTERS[piece]
    if piece.isspace():
        return " "
    if piece.isascii() and piece.isprintable():
        return piece
    parts = unicodedata.normalize("NFD", piece)
    if parts[0] in string.ascii_letters and parts[1:] in _ACCENTS:
        return f"{{\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}}}"
    number = f"{{[U+{ord(piece):04X}]}}"
    # XeLaTeX and LuaLaTeX can set any letter, given a font. pdfLaTeX would stop at it.
    return (
        f"\\ifdefined\\Umathcode {piece}\\else {number}\\fi{{}}" if piece.isprintable() else number
    )


def caution_comments(labelled: Labelled) -> str:
    """A line of comment for each of the records' warnings, and for each that is simulated."""
    lines = [f"% Caution [{x.code}]: {printable(x.text)}\n" for x in full_warnings(labelled)]
    simulated = (label for label, each in labelled if getattr(each, "simulated", False))
    return "".join([*lines, *(f"% Simulated data: {printable(label)}\n" for label in simulated)])


def table_latex(table: Table, label: str) -> str:
    """A floating table, across both columns if it needs them. Warnings become lettered notes."""
    letters = dict(
        zip(dict.fromkeys(x.code for x in table.notes), string.ascii_lowercase, strict=False)
    )
    columns = zip(table.head, *(row.cells for row in table.rows), strict=True)
    width = sum(min(max(map(_letters, column)), _WIDEST_CELL) + _GAP_LETTERS for column in columns)
    kind = "table*" if width > _COLUMN_LETTERS else "table"
    alignment = "l" * table.text_columns + "r" * (len(table.head) - table.text_columns)
    marked = {code for row in table.rows for codes in row.marks.values() for code in codes}
    notes = [
        f"\\textsuperscript{{{letters[x.code]}}}" * (x.code in marked)
        + f"Caution: {escaped(x.text)}."
        for x in table.notes
    ]
    footnote = " ".join([escaped(table.caption), *notes]).strip()
    lines = [
        f"\\begin{{{kind}}}[!t]",
        r"\centering",
        f"\\caption{{{escaped(table.title)}.}}",
        f"\\label{{tab:{label}}}\\smallskip",
        r"\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.2}",
        f"\\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        _row(Row(table.head), alignment, letters),
        r"\hline",
        *(_row(row, alignment, letters) for row in table.rows),
        r"\hline",
        r"\end{tabular}",
        *(
            [r"\par\smallskip", f"\\parbox{{0.95\\linewidth}}{{\\centering {footnote}}}"]
            if footnote
            else []
        ),
        f"\\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"


def _letters(cell: str) -> int:
    printed = re.sub(r"\\[a-zA-Z]+|[${}_^]", "", cell) if isinstance(cell, Latex) else cell
    return len(printed)


def _row(row: Row, alignment: str, letters: dict[str, str]) -> str:
    cells = []
    for index, (cell, side) in enumerate(zip(row.cells, alignment, strict=True)):
        text = escaped(cell)
        if marks := ",".join(letters[code] for code in row.marks.get(index, ())):
            text += f"\\textsuperscript{{{marks}}}"
        if _letters(cell if side == "l" else cell.partition("\n")[0]) > _WIDEST_CELL:
            ragged = r"\raggedright" if side == "l" else r"\raggedleft"
            text = f"\\parbox[t]{{{_WIDEST_CELL / 2:g}em}}{{{ragged} {text}\\strut}}"
        cells.append(text)
    # After the line before, [ or * would be read as an argument.
    return "{}" * cells[0].lstrip().startswith(("[", "*")) + " & ".join(cells) + r" \\"
