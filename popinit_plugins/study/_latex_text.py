"""Users' names as LaTeX that pdflatex compiles without any package."""

from __future__ import annotations

import re
import unicodedata

from .._checks import printable

_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
    # At the start of a row, these would be taken for an option of the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    **{character: f"\\{character}" for character in "&%$#_{}"},
}
_SYMBOLS = {
    "MICRO SIGN": r"$\mu$",
    "PLUS-MINUS SIGN": r"$\pm$",
    "MULTIPLICATION SIGN": r"$\times$",
    "DIVISION SIGN": r"$\div$",
    "MINUS SIGN": "$-$",
    "MIDDLE DOT": r"$\cdot$",
    "DEGREE SIGN": r"$^\circ$",
    "LESS-THAN OR EQUAL TO": r"$\le$",
    "GREATER-THAN OR EQUAL TO": r"$\ge$",
    "NOT EQUAL TO": r"$\ne$",
    "ALMOST EQUAL TO": r"$\approx$",
    "INFINITY": r"$\infty$",
    "RIGHTWARDS ARROW": r"$\to$",
    "EN DASH": r"\textendash{}",
    "EM DASH": r"\textemdash{}",
    "RIGHT SINGLE QUOTATION MARK": "'",
    "LATIN CAPITAL LETTER L WITH STROKE": r"\L{}",
    "LATIN SMALL LETTER L WITH STROKE": r"\l{}",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
"""The letters that LaTeX has commands for. The others look like Latin ones."""
_ACCENTS = {
    "COMBINING GRAVE ACCENT": "`",
    "COMBINING ACUTE ACCENT": "'",
    "COMBINING CIRCUMFLEX ACCENT": "^",
    "COMBINING TILDE": "~",
    "COMBINING MACRON": "=",
    "COMBINING BREVE": "u",
    "COMBINING DOT ABOVE": ".",
    "COMBINING DIAERESIS": '"',
    "COMBINING RING ABOVE": "r",
    "COMBINING DOUBLE ACUTE ACCENT": "H",
    "COMBINING CARON": "v",
    "COMBINING CEDILLA": "c",
}
_READ_AS_THEY_ARE = re.compile("[ -~\u00c0-\u00cf\u00d1-\u00dd\u00df-\u00ef\u00f1-\u00fd\u00ff]")
"""ASCII, and the letters of Latin-1 that the default fonts have."""


def as_latex(name: str) -> str:
    """Return text that shows ``name``. A character that the fonts lack is shown by its number."""
    text = "".join(map(_character, unicodedata.normalize("NFC", printable(name))))
    return re.sub("-(?=-)", "-{}", text)  # two hyphens would become a dash


def _character(character: str) -> str:
    name = unicodedata.name(character, "")
    if character in _ESCAPES:
        return _ESCAPES[character]
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    if _READ_AS_THEY_ARE.match(character):
        return character
    return _greek(name) or _composed(character) or f"{{[}}U+{ord(character):04X}{{]}}"


def _greek(name: str) -> str | None:
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name)
    if match is None:
        return None
    letter = match[2].lower().replace("lamda", "lambda")
    if match[1] == "CAPITAL":
        letter = letter.title()
    return f"$\\{letter}$" if letter in _GREEK.split() else None


def _composed(character: str) -> str | None:
    """Return a letter with one accent, or a raised or lowered digit."""
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if not (base.isascii() and base.isalnum()):
        return None
    if not marks:
        form = unicodedata.decomposition(character).split()[0]
        return {"<super>": f"$^{base}$", "<sub>": f"$_{base}$"}.get(form, base)
    accent = _ACCENTS.get(unicodedata.name(marks[0], ""))
    if len(marks) > 1 or accent is None:
        return None
    return f"\\{accent}{{{base}}}"
