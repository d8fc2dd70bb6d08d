"""Any text as LaTeX that needs no package."""

import re
import unicodedata

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # At the start of a row, a bare [ or * would belong to the \\ before it.
    "*": "{*}",
}
_COMMANDS = """αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota
    κkappa λlambda μmu µmu νnu ξxi πpi ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon φvarphi
    ϕphi χchi ψpsi ωomega ΓGamma ΔDelta ∆Delta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi
    ΩOmega ±pm ∞infty ×times ≤leq ≥geq ≠neq ≈approx ∼sim →rightarrow ←leftarrow ↔leftrightarrow
    ∈in ∑sum ∇nabla ∂partial √surd ℓell ⋅cdot ∗ast ★star"""  # noqa: RUF001
_MATHEMATICS = {word[0]: "\\" + word[1:] for word in _COMMANDS.split()}
_MATHEMATICS |= {
    greek: rf"\mathrm{{{latin}}}"
    for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)  # noqa: RUF001
}
_MATHEMATICS |= {"\N{MINUS SIGN}": "-", "\N{PRIME}": "'"}
_MATHEMATICS |= {
    raised: f"^{{{plain}}}" for raised, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True)
}
_MATHEMATICS |= {lowered: f"_{{{digit}}}" for digit, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")}
# LaTeX reads these by itself, and also Latin letters with the accents that its first fonts have.
_KNOWN = "ßæÆœŒøØłŁı¡¿§¶°·©®£€–—‘’“”…†‡"  # noqa: RUF001
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")
_DOLLAR = re.compile(r"(?<!\\)\$")


def escaped(text: str) -> str:
    plain = "".join(
        f"${_MATHEMATICS[each]}$" if each in _MATHEMATICS else _SPECIAL.get(each, each)
        for each in unicodedata.normalize("NFC", text)
    )
    return plain.replace("--", "-{}-").replace("--", "-{}-")


def with_mathematics(text: str) -> str:
    """As in Matplotlib, what stands between a pair of dollar signs is mathematics."""
    pieces = _DOLLAR.split(text)
    if len(pieces) % 2 == 0:
        pieces = [text]
    return "".join(
        _formula(piece) if number % 2 else escaped(piece.replace(r"\$", "$"))
        for number, piece in enumerate(pieces)
    )


def unprintable(latex: str) -> str:
    """The characters in it, such as Chinese or Cyrillic ones, that pdflatex cannot set alone."""
    strange = (each for each in dict.fromkeys(latex) if not each.isascii() and each not in _KNOWN)
    return "".join(
        each
        for each in strange
        if each > "\N{LATIN SMALL LETTER LONG S}"
        or not _ACCENTED.fullmatch(unicodedata.normalize("NFD", each))
    )


def _formula(text: str) -> str:
    text = "".join(f"{_MATHEMATICS[each]} " if each in _MATHEMATICS else each for each in text)
    return "$" + re.sub(r"(?<!\\)([%#&])", r"\\\1", text) + "$" if text else ""
