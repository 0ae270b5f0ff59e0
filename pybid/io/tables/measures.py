"""Units of measure as headers spell them: "kW", "$/MW-h", "MW per minute", "p.u."."""

import re
import unicodedata
from collections import Counter
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

MMBTU_PER_MWH = Fraction("3.412141633")

_PREFIXES: dict[str, Fraction | int] = {
    "": Fraction(1, 10**6),
    "k": Fraction(1, 1000),
    "m": 1,
    "g": 1000,
    "t": 10**6,
}
_MMBTU_PER_GJ = MMBTU_PER_MWH / Fraction("3.6")
_CURRENCIES = (
    "$ € £ ¥ ₹ usd eur gbp jpy aud cad nzd chf dkk nok sek pln czk inr cny brl mxn zar "
    "dollar dollars euro euros yen"
)
_CODES = {"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "yen": "JPY"}
_CODES |= {"dollar": "$", "dollars": "$", "euro": "EUR", "euros": "EUR"}
# Spellings, their size in MW, hours, dollars or MMBtu, and the quantities that they multiply.
_SPELLINGS: list[tuple[str, Fraction | int, str]] = [
    *((f"{p}w {p}we {p}wel {p}wac", size, "power") for p, size in _PREFIXES.items() if p),
    *((f"{p}wh {p}whr {p}whe {p}whel", size, "power time") for p, size in _PREFIXES.items()),
    *((f"{p}va", size, "apparent") for p, size in _PREFIXES.items() if p),
    *((f"{p}var", size, "reactive") for p, size in _PREFIXES.items() if p),
    ("w watt watts", _PREFIXES[""], "power"),
    ("kilowatt kilowatts", _PREFIXES["k"], "power"),
    ("megawatt megawatts", 1, "power"),
    ("gigawatt gigawatts", 1000, "power"),
    ("h hr hrs hour hours", 1, "time"),
    ("min mins minute minutes", Fraction(1, 60), "time"),
    ("s sec secs second seconds", Fraction(1, 3600), "time"),
    ("d day days", 24, "time"),
    (_CURRENCIES, 1, "money"),
    ("¢ c ct cent cents pence", Fraction(1, 100), "money"),
    ("kusd keur kgbp", 1000, "money"),
    ("k thousand thousands 000 1000", 1000, ""),
    ("million millions", 10**6, ""),
    ("start startup stop shutdown", 1, ""),
    ("% pct percent percentage", Fraction(1, 100), "share"),
    ("pu fraction share ratio", 1, "share"),
    ("mmbtu dth", 1, "fuel"),
    ("therm", Fraction(1, 10), "fuel"),
    ("btu", Fraction(1, 10**6), "fuel"),
    ("gj", _MMBTU_PER_GJ, "fuel"),
    ("mj", _MMBTU_PER_GJ / 1000, "fuel"),
    ("kj", _MMBTU_PER_GJ / 10**6, "fuel"),
    ("mwhth", MMBTU_PER_MWH, "fuel"),
    ("° deg degree degrees", 1, "angle"),
    ("rad radian radians", Fraction("57.29577951308232"), "angle"),
    # No column takes these. They are here so that `x_ohm` is refused, and not left out.
    ("ω ohm ohms siemens kv amp amps ka km t tonne ton yr year week month", 1, "other"),
]
_WORDS = {
    word: (Fraction(size), quantities.split())
    for words, size, quantities in _SPELLINGS
    for word in words.split()
}
_REWRITTEN = (
    (r"\bp\. ?u\b\.?|\bper[ -]unit\b|\b0 ?(-|to|\.\.) ?1\b", " pu "),
    (r"\bper cent\b", "%"),
    (r"\b(us|au?|ca?|nz)\$", "$"),
    (r"\b1/", "pu/"),
    (r"\bper\b", "/"),
)
# Words that may stand in a header's brackets, and say nothing of the unit.
_REMARKS = re.compile(
    r"\b(in|actuals?|forecast(ed)?|adjusted|imputed|estimated|metered|net|gross|total|system|"
    r"hourly|average|avg|mean|day[ -]ahead|real[ -]time|da|rt|optional|required|number|numeric)\b"
)


class Measure(NamedTuple):
    """$/kWh is 1000 × money¹ power⁻¹ time⁻¹."""

    size: Fraction
    powers: frozenset[tuple[str, int]]


def _tokens(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).casefold().replace("_", " ")
    for pattern, plain in _REWRITTEN:
        text = re.sub(pattern, plain, text)
    return re.findall(r"[^\W\d]+|\d+|[^\w\s.,:'*·⋅^()\[\]{}–—-]", _REMARKS.sub(" ", text))


def currencies_in(text: str) -> set[str]:
    """Their codes. A dollar of no one country is "$"."""
    return {_CODES.get(t, t.upper()) for t in _tokens(text) if t in _CURRENCIES.split()}


def is_remark(text: str) -> bool:
    """Whether it states no unit, as "actual" and "-" do."""
    return not _tokens(text)


@lru_cache(maxsize=4096)
def measure_of(text: str) -> Measure | None:
    """None if it is no unit that we know. Everything after the first "/" divides."""
    tokens = _tokens(text) if len(text) <= 60 else []
    size, powers, sign = Fraction(1), Counter[str](), 1
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        if token == "/":
            sign = -1
            continue
        if token in _WORDS:
            word, exponent = token, sign
        elif token in ("2", "3") and before in _WORDS:  # MW²
            word, exponent = before, sign * (int(token) - 1)
        elif token.isdecimal() and int(token) and _WORDS.get(after, (0, []))[1] == ["time"]:
            size *= Fraction(int(token)) ** sign  # MW/10 min
            continue
        else:
            return None
        factor, quantities = _WORDS[word]
        size *= factor**exponent
        for quantity in quantities:
            powers[quantity] += exponent
    if not powers:
        return None
    return Measure(size, frozenset(pair for pair in powers.items() if pair[1]))
