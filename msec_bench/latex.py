"""Text that pdflatex compiles with no package, and that then reads as it was written."""

import re
import unicodedata

from .text import printable

_GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "ϵ": "epsilon",
    "ζ": "zeta", "η": "eta", "θ": "theta", "ι": "iota", "κ": "kappa", "λ": "lambda", "μ": "mu",
    "µ": "mu", "ν": "nu", "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma", "ς": "varsigma",
    "τ": "tau", "υ": "upsilon", "φ": "varphi", "ϕ": "phi", "χ": "chi", "ψ": "psi", "ω": "omega",
    "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi", "Σ": "Sigma",
    "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
_MATHEMATICS = {
    "±": "pm", "×": "times", "÷": "div", "·": "cdot", "≤": "leq", "≥": "geq", "≠": "neq",
    "≈": "approx", "∞": "infty", "√": "surd", "→": "rightarrow", "←": "leftarrow", "∇": "nabla",
}  # fmt: skip
_TEXT_COMMANDS = {
    "\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "<": "textless",
    ">": "textgreater", "|": "textbar", "`": "textasciigrave", "…": "dots", "€": "texteuro",
    "£": "pounds", "¥": "textyen", "°": "textdegree", "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe",
    "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i",
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d",
    "\u0327": "c",
}  # fmt: skip
_SPELLINGS = (
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"$\\{name}$" for sign, name in (_GREEK | _MATHEMATICS).items()}
    | {sign: f"\\{name}{{}}" for sign, name in _TEXT_COMMANDS.items()}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # after a row's closing \\, they would be its options
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
    | {"–": "--", "—": "---", "−": "$-$", '"': r'\texttt{"}'}
    | {"‘": "`", "’": "'", "“": "``", "”": "''"}
)
_LEADING_MINUS = re.compile(r"(?<![\w-])-(?=\d)")
_LIGATURE = re.compile(r"(?<=[-–—])(?=[-–—])|(?<=['’”])(?=['’”])|(?<=[!?‘“])(?=[‘“])|(?<=,)(?=,)")
_APART = "\x00"  # which `printable` leaves in no text


def in_latex(text: str) -> str:
    """The text in ASCII. A character that LaTeX's own fonts lack is given by its code point."""
    text = unicodedata.normalize("NFC", printable(text))
    text = _LIGATURE.sub(_APART, _LEADING_MINUS.sub("−", text))
    return "".join(map(_spelled, text)).replace(_APART, "{}")


def _spelled(letter: str) -> str:
    if letter in _SPELLINGS or letter.isascii():
        return _SPELLINGS.get(letter, letter)
    kind, *_ = unicodedata.decomposition(letter).split() or [""]
    base, *marks = list(unicodedata.normalize("NFKD", letter))
    if marks and all(mark in _ACCENTS for mark in marks):
        spelled = _spelled(base)
        for mark in marks:
            spelled = f"\\{_ACCENTS[mark]}{{{spelled}}}"
        return spelled
    if not kind.startswith("<"):
        return f"{{[}}U+{ord(letter):04X}{{]}}"
    plain = "".join(map(_spelled, [base, *marks]))  # it is a variant, such as a raised digit
    command = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}.get(kind, "")
    return f"{command}{{{plain}}}"
