"""Which of our columns a heading or a title stands for."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from operating_models.tables.stated_units import BRACKETS, StatedUnit, read_unit, unit_within
from operating_models.tables.text import column_key, unmarked

KEYS = (
    *("year", "age", "fleet", "sex", "season", "birth_season", "index", "length", "area", "date", "day", "month"),
    *("quarter", "category", "true_age", "read_age", "release_year", "release_age"),
)
"""Columns that say what a row is about."""
_MORTALITY = "自然死亡係数 自然死亡率 自然死亡 natural_mortality_rate"
_MEAN_WEIGHT = "平均体重 平均重量 average_weight avg_weight mean_wt"
_WORDS = {
    "year": "年 年度 年次 暦年 漁期 漁期年 漁期年度 漁獲年 調査年 西暦 西暦年 和暦 yr years fishing_year "
    "fishing_season fiscal_year calendar_year catch_year survey_year fy",
    "age": "年齢 年令 齢 年齢群 年齢階級 ages age_class age_group",
    "catch": "漁獲量 総漁獲量 漁獲重量 漁獲高 水揚量 水揚げ量 水揚げ 水揚 catches landings landing yield harvest "
    "total_catch total_landings",
    "number": "尾数 漁獲尾数 個体数 度数 numbers count counts frequency freq catch_number catch_numbers "
    "catch_in_numbers number_caught numbers_caught number_of_fish",
    "fleet": "漁業 漁業種 漁業種類 漁業種別 漁法 漁具 船団 fleets fleet_name fishery gear gear_type metier métier",
    "season": "季節 期 シーズン seasons seas",
    "sex": "性 性別 雌雄 gender",
    "length": "体長 全長 尾叉長 標準体長 被鱗体長 体長階級 外套長 殻長 甲長 len lengths fork_length total_length "
    "standard_length length_class length_bin fl tl",
    "effort": "努力量 漁獲努力量 漁獲努力 fishing_effort",
    "date": "日付 年月日 操業日 漁獲日 水揚日 水揚げ日 採集日 調査日 測定日 dates fishing_date landing_date "
    "sample_date sampling_date",
    "day": "日目 経過日数",
    "month": "月",
    "quarter": "四半期 qtr",
    "area": "海域 海区 水域 漁場 region zone",
    "category": "銘柄 market_category size_category",
    "proportion": "割合 比率 組成 年齢組成 体長組成 proportions prop fraction",
    "probability": "確率 prob",
    "sample_size": "標本数 標本サイズ サンプル数 サンプルサイズ 有効標本数 nsamp n_samples effective_sample_size",
    "cv": "変動係数 coefficient_of_variation",
    "weight": f"体重 重量 個体重量 weights wt body_weight mean_weight {_MEAN_WEIGHT}",
    "mean_weight": _MEAN_WEIGHT,
    "maturity": "成熟率 成熟割合 proportion_mature maturity_ogive",
    "mature": "成熟",
    "natural_mortality": _MORTALITY,
    "m": _MORTALITY,
    "recruits": "加入量 加入尾数 recruitment",
    "ssb": "親魚量 産卵親魚量 spawning_biomass spawning_stock_biomass",
    "temperature": "水温 海面水温 表面水温 temp sst water_temperature",
    "waves": "波高 wave_height",
    "moon": "月齢 moon_age",
    "price": "単価 価格 魚価 unit_price",
    "release_year": "放流年 放流年度 year_of_release year_released",
    "release_age": "放流年齢 放流時年齢 age_at_release",
    "released": "放流数 放流尾数 releases",
    "returned": "再捕数 再捕尾数 recaptured recaptures",
    "true_age": "真の年齢",
    "read_age": "査定年齢 読み取り年齢",
    "scale_age": "鱗年齢",
    "otolith_age": "耳石年齢",
    "birth_season": "発生季節",
    "fish": "個体番号 fish_id",
    "structure": "年齢形質",
}
NAMES = frozenset((*KEYS, *_WORDS, "value"))
_SYNONYMS: dict[str, list[str]] = {}
for _name, _words in _WORDS.items():
    for _word in _words.split():
        _SYNONYMS.setdefault(_word.replace("_", ""), []).append(_name)

_OPTIONAL = ("fleet", "sex", "season", "birth_season", "area", "category", "quarter")
_RIVALS = {"number": "proportion", "proportion": "number", "date": "day", "day": "date"}
"""Columns that do the same work. A column named as one is not displaced by an alias of the other."""
_OTHER_UNIT = re.compile(r"[cm]m|y|yrs?|years?|days?|h|hours?|hooks|°c|歳|才|年|日|西暦|[a-z]+(?:/|_per_)[a-z]+")
_ANOTHER_QUANTITY = re.compile(r"%|percent|\b(?:s\.?[de]|cv|var|log\d*|ln)\b|対数|標準[偏誤]差")
_NOT_YEARS = re.compile(r"\b(?:d|days?|weeks?|mo|months?)\b|[日週月]")
_TITLE_NUMBER = re.compile(r"^(?:(?:補足|付|別)?表|(?:appendix )?table)\s*[a-z]?[\d.\-]*\s*[.:]?|^\d+[.)]|^[■●○◆・]")
_BY_AGE = re.compile(r"年齢別|[ _-](?:at|by)[ _-]age")
_IDLE = re.compile(r"(?:年度?|漁業|漁法|漁業種類)別・?|の推移$|^annual | (?:by|and) (?:year|fleet|gear)")


class Heading(NamedTuple):
    bare: str
    """The key that is left without unit, brackets and footnote marks."""
    beside: str
    """What was in the brackets or suffix."""
    unit: StatedUnit | None


@lru_cache(maxsize=4096)
def read_heading(heading: str) -> Heading:
    text = unmarked(heading)
    if inside := BRACKETS.findall(text):
        return Heading(column_key(unmarked(BRACKETS.sub(" ", text))), " ".join(inside), unit_within([text]))
    if not _synonyms(column_key(text)):
        for gap in re.finditer(r"[\s_.,:/\-]+|(?<=[量数重長])", text):
            bare, suffix = text[: gap.start()], text[gap.end() :].rstrip(".")
            unit = None if suffix.isdigit() and suffix not in ("000", "1000") else read_unit(suffix)
            if bare and column_key(text) not in NAMES and (unit or _OTHER_UNIT.fullmatch(suffix.casefold())):
                # release_year and catch_per_day are not release and catch.
                if not unit and (suffix.casefold() == "year" or bare.casefold().endswith("per")):
                    break
                return Heading(column_key(bare), suffix, unit)
    return Heading(column_key(text), "", None)


def _synonyms(bare: str) -> list[str]:
    return _SYNONYMS.get(re.sub(r"[_.]", "", bare), [])


def meanings(heading: str) -> list[str]:
    """All of our names that a heading could stand for, whatever stands beside it."""
    bare = read_heading(heading).bare
    return [bare] * (bare in NAMES) + _synonyms(bare)


def corner_meanings(heading: str) -> list[str]:
    """What runs down and what runs across, from a corner cell such as age/year; or nothing."""
    halves = [meanings(half) for half in re.split(r"[\\/¥╲⧵]", BRACKETS.sub("", unmarked(heading)))]
    return [half[0] for half in halves] if len(halves) == 2 and all(halves) else []


def find_aliases(headings: Mapping[str, str], columns: Mapping[str, Sequence[str]]) -> dict[str, tuple[str, ...]]:
    """For each name that is not itself a key of `headings`, the keys that have the best claim to it."""
    stripped: dict[str, list[str]] = {}
    synonyms: dict[str, list[str]] = {}
    for key, heading in headings.items():
        bare, beside, _ = read_heading(heading)
        for found, names in ((stripped, [bare]), (synonyms, _synonyms(bare))):
            for name in names:
                if name in headings or name in ("", "index", "value") or _RIVALS.get(name) in headings:
                    continue
                if is_other_quantity(name, beside.casefold(), headings):
                    continue
                if found is stripped or name not in _OPTIONAL or _parts_rows(name, columns[key], columns):
                    found.setdefault(name, []).append(key)
    return {name: tuple(keys) for name, keys in (synonyms | stripped).items()}


def is_other_quantity(name: str, beside: str, headings: Mapping[str, str]) -> bool:
    """Such as cv (%), age (months) and catch (kg/haul), whose numbers are not those of the bare name."""
    if name in ("catch", "number") and re.search(r"/|per[ _]", beside) and not read_unit(beside):
        daily = any({"date", "day"} & set(meanings(heading)) for heading in headings.values())
        return not (daily and beside.endswith(("day", "日")))
    if name.endswith("age") and name in NAMES and _NOT_YEARS.search(beside):
        return True
    return name in NAMES and bool(_ANOTHER_QUANTITY.search(beside))


def _parts_rows(name: str, cells: Sequence[str], columns: Mapping[str, Sequence[str]]) -> bool:
    """Whether an optional key tells rows apart. A remark on the gear of each year does not make fleets."""
    if len(set(cells)) < 2:
        return False
    if name not in ("fleet", "season") or "year" not in columns:
        return True
    keys = [columns[key] for key in ("year", "age", "length", "fleet", "season", "sex", "index") if key in columns]
    first = list(zip(*(column[:10_000] for column in keys), strict=True))
    return len(set(first)) < len(first)


def alias_notices(name: str, aliases: Mapping[str, tuple[str, ...]], headings: Mapping[str, str]) -> list[str]:
    """One line for all the headings that are taken on more than a unit's being set aside."""
    taken: dict[str, str] = {}
    for ours, (key, *rivals) in aliases.items():
        bare, beside, unit = read_heading(headings[key])
        evident = bare == ours and (not beside or unit or _OTHER_UNIT.fullmatch(beside.casefold()))
        if ours in NAMES and key not in NAMES and not rivals and not evident:
            taken.setdefault(key, f"'{headings[key]}' as {ours}")
    notices = [f"{name}: took {', '.join(taken.values())}."] if taken else []
    # No error would tell of these, since a table may lack them.
    for ours in ("number", "sample_size", *_OPTIONAL):
        if len(aliases.get(ours, ())) > 1:
            listed = " or ".join(f"'{headings[key]}'" for key in aliases[ours])
            notices.append(f"{name}: {ours} could be {listed}, so none is taken. Choose one with 'columns'.")
    return notices


def title_meanings(title: str) -> list[str]:
    """What a table under this title holds: 表3. マイワシの年齢別漁獲尾数(百万尾) holds number."""
    text = _TITLE_NUMBER.sub("", BRACKETS.sub("", unmarked(title)).strip().casefold())
    text = _IDLE.sub("", re.sub(r"^[①-⑳]|(?:単位|units?:).*", "", text)).strip(" .:。")
    by_age, text = bool(_BY_AGE.search(text)), _BY_AGE.sub("", text)
    found = meanings(text) or [read_heading(text).bare] * text.isascii()
    if not set(found) & NAMES:
        # Without the stock's name. A bare "number" may be of vessels.
        core = re.split(r" of | for |, ", text)[0] if text.isascii() else re.split(r"[の\s]", text)[-1]
        found += [] if core in ("number", "numbers", "count", "尾数", "個体数") else meanings(core)
    if by_age and "catch" in found:
        unit = unit_within([title])
        return ["number"] if (unit.kind == "numbers" if unit else text.isascii()) else []
    return found
