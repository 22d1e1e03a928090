"""The text of a cell or heading: its ordinary characters, and the footnote marks on it."""

import re
import unicodedata

_SIGNS = str.maketrans("−–‐‒", "----", "\u200b\u200e\u200f\u2060")
_HIGH = "¹²³ªº\u2070-\u209c\u02b0-\u02b8\u02e1-\u02e3\u1d2c-\u1d6a\u1d9c-\u1dbf"
RAISED = f"{_HIGH}\u2460-\u24ff\u2776-\u2793\u3251-\u325f\u32b1-\u32bf"
"""Raised, lowered and circled characters. NFKC makes them ordinary, and so would turn 123¹ into 1231."""
_RUN = re.compile(f"([{RAISED}]+)")
_ENDS_AS_NUMBER = re.compile(r"(?:\d[.,+]?|\d[年歳才]\w{0,2}\+?|^[-+.,])\s*$")
_REMARK = (
    r"(?:暫定|速報|概数|概算|推定|推計|予測|見込み?|参考|確定)値?|注\s?\d{0,2}|[*※]+\d?|note\s?\d{0,2}|[a-fpr]"
    r"|prov(?:isional|\.)?|prel(?:iminary|im\.?|\.)?|est(?:imated?|\.)?|revised|projected|forecast"
)
_MARK = (
    rf"[*※†‡§]+(?:\d\)?)?|[{RAISED}]+(?:,[{RAISED}]+)*\)?|[(\[](?:{_REMARK})[)\]]|\[\d\d?\]|注\d{{0,2}}\)?|(?<=\s)\d\)"
)
_MARKS = re.compile(rf"^(?:[*※†‡§]+|[{_HIGH}]+\)?)\s*|(?:\s*(?:{_MARK})){{1,3}}$", re.IGNORECASE)
_POWER = re.compile(r"10[⁰¹²³⁴-⁹⁻]+")


def normal(text: str) -> str:
    """With ordinary digits, letters, spaces and minus signs in place of full-width and typographic ones.

    A raised or circled character stays as it is where it would become part of a number.
    """
    if text.isascii():
        return text.strip()
    pieces = _pieces(text)
    for at in range(1, len(pieces), 2):
        before, after = pieces[at - 1], pieces[at + 1]
        alone = not (before + after).strip() and re.match(f"[{_HIGH}]", pieces[at])
        if not (alone or _ENDS_AS_NUMBER.search(before) or re.match(r"\s*[.,]?\d", after)):
            pieces[at] = unicodedata.normalize("NFKC", pieces[at]).translate(_SIGNS)
    return "".join(pieces).strip()


def with_marks(text: str) -> str:
    """As `normal`, but with every raised or circled character left as it is."""
    return "".join(_pieces(text)).strip()


def _pieces(text: str) -> list[str]:
    """Ordinary text and runs of raised characters, in turn."""
    pieces = _RUN.split(text)
    pieces[::2] = [unicodedata.normalize("NFKC", piece).translate(_SIGNS) for piece in pieces[::2]]
    return pieces


def unmarked(text: str) -> str:
    """Without footnote marks. 10³ keeps its mark, which may be a power."""
    text = with_marks(text)
    return text if _POWER.fullmatch(text) else _MARKS.sub("", text).strip() or text


def column_key(header: str) -> str:
    """What is left of a header once case, spacing and character width are set aside."""
    return re.sub(r"[\s_\-]+", "_", normal(header).casefold())
