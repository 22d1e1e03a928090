"""The units of weight and of numbers that a heading or title states."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

from operating_models.tables.text import with_marks

BRACKETS = re.compile(r"[(\[【〔]([^()\[\]【】〔〕]*)[)\]】〕]")
_LEAD = re.compile(r"(?:単位|\bunits?\b)\s*[:=は]?\s*|\bin\s+", re.IGNORECASE)
_GRAMS = {
    1.0: "g|grams?|grammes?|グラム",
    1e3: "kgs?|kilos?|kilograms?|キロ|キログラム",
    1e6: r"t|mt|m\.t|(?:metric ?)?(?:tonnes?|tons?)|トン|屯",
    1e9: "kt|kilotonnes?|kilotons?",
    453.59237: "lbs?|pounds?",
}
_FISH = r"尾数?|匹|個体数?|fish|individuals?|inds?|numbers?|nos?"
_TIMES = {"十": 10, "百": 100, "千": 1e3, "万": 1e4, "億": 1e8, "hundred": 100, "thousand": 1e3, "million": 1e6}
_TIMES |= {"billion": 1e9}
_FACTOR = re.compile(
    rf"[x×*]? ?(?:10(?:\^|\*\*)(?P<power>\d\d?)|1e\+?0?(?P<exponent>\d)|(?P<zeros>(?:['’‘]?000,?)+)"
    rf"|(?P<digits>1(?:[, ]?0)*)|(?P<word>{'|'.join(_TIMES)}))(?:['’]?s\b)? ?(?:of )?"
)


class StatedUnit(NamedTuple):
    written: str
    kind: Literal["weight", "numbers"]
    size: float
    """In grams, or in fish."""


def read_unit(written: str) -> StatedUnit | None:
    """Of text that is a unit and nothing else, with or without brackets or a leading 単位:."""
    written = with_marks(written)
    written = (found[1] if (found := BRACKETS.fullmatch(written)) else written).strip()
    written = written[lead.end() :] if (lead := _LEAD.match(written)) else written
    if written == "Mt":  # A metric ton to some, and a million of them to others.
        return None
    text = unicodedata.normalize("NFKC", re.sub("(?<=10)(?=[²³⁴-⁹])", "^", written)).casefold().replace("_", " ")
    text = re.sub(r"(?: ?/ ?| per )(?:y|yr|year|年|尾|fish|ind)\.?$|\.$| (?:live|round|wet)(?: weight)?$", "", text)
    if after := re.fullmatch(r"([^\d,x×*]+?)(?: ?[x×*] ?|, ?(?:in )?)(.+)", text):  # as in t x 1000
        text = f"{after[2]} {after[1]}"
    size, whole = 1.0, text
    while factor := _FACTOR.match(text):
        power = factor["power"] or factor["exponent"] or (factor["zeros"] or factor["digits"] or "").count("0")
        size *= _TIMES[factor["word"]] if factor["word"] else 10 ** int(power)
        text = text[factor.end() :]
    for grams, names in _GRAMS.items():
        if re.fullmatch(names, text):
            return StatedUnit(written, "weight", size * grams)
    # A bare 10 or 100 is more likely a value or a footnote.
    counted = re.fullmatch(_FISH, text) or (not text and size >= (1000 if whole.isdigit() else 100))
    return StatedUnit(written, "numbers", size) if counted else None


def unit_within(texts: Iterable[str]) -> StatedUnit | None:
    """The one unit that titles or headings state, in brackets or after a word such as 単位."""
    found = []
    for text in map(with_marks, texts):
        outside = BRACKETS.sub("", text)
        pieces = [*BRACKETS.findall(text), *_LEAD.split(outside)[1:], *outside.split(", ")[1:]]
        pieces = [one for piece in pieces for one in ([piece] if read_unit(piece) else re.split(r"[、;]|, ", piece))]
        found += [unit for piece in pieces if (unit := read_unit(piece))]
    return found[0] if len({unit[1:] for unit in found}) == 1 else None


def is_unit_line(text: str) -> bool:
    """Whether a cell says only what the unit is, known or not."""
    text = with_marks(text)
    return bool(BRACKETS.fullmatch(text) or re.match(r"単位|units?\s*[:=]", text, re.IGNORECASE))
