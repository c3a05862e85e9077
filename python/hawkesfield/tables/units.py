"""Units as headers give them, such as "EUR m" and "%"."""

import re
from functools import lru_cache
from typing import NamedTuple

from .._base.months import normalize_text

_SCALES = {
    3: "k t th ths thous thousand thousands tsd tausend milliers miles migliaia 000 000s 1000 "
    "тыс 千",
    4: "万",
    5: "lakh lakhs",
    6: "m mm mn mil mill mln mio million millions millionen millones milioni miljoen milhoes "
    "млн 百万",
    7: "cr crore crores",
    8: "億 亿",
    9: "b bn bln billion billions md mds mrd mld mia milliard milliards milliarden miliardi "
    "miljard млрд 十億",
    12: "tn trn trillion trillions 兆",
}
_EXPONENTS = {word: exponent for exponent, words in _SCALES.items() for word in words.split()}
_CODES = (
    "eur usd gbp chf jpy cny cad aud nzd sek nok dkk pln czk huf ron bgn try rub inr brl mxn zar "
    "krw hkd sgd twd idr ils"
)
_CURRENCIES = {code: code.upper() for code in _CODES.split()} | {
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    **dict.fromkeys(("$", "dollar", "dollars"), "$"),
    **dict.fromkeys(("¥", "円", "yen", "元", "yuan", "rmb"), "¥"),
    **{"£": "GBP", "₹": "INR", "руб": "RUB"},  # noqa: RUF001
}
_SHARES = {
    **dict.fromkeys(("%", "pct", "percent", "percentage", "prozent", "pourcent", "procent"), -2),
    **{"porcentaje": -2, "‰": -3, "bp": -4, "bps": -4},
}
_FILLERS = {"in", "en", "em", "of", "de", "d", "di", "us", "x", "s"}
_BRACKETED = re.compile(r"(.*?)[\s,]*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)


class Unit(NamedTuple):
    """`exponent` is None for words that are not understood."""

    text: str
    exponent: int | None
    currency: str = ""

    @property
    def is_share(self) -> bool:
        return (self.exponent or 0) < 0


@lru_cache(4096)
def unit_of(text: str) -> Unit | None:
    words = normalize_text(text[:60]).replace("per cent", "%").replace("basis points", "bp")
    tokens = re.findall(r"[^\W\d_]+|\d+|[%‰$€£¥₹]", re.sub(r"1[,. ]000\b", "1000", words))
    tokens = [token for token in tokens if token not in _FILLERS]
    if tokens and (share := _SHARES.get(tokens[0])):
        return Unit(text, share)
    exponent, currency = 0, ""
    for token in (part for each in tokens for part in _split_scale_and_currency(each)):
        if token in _CURRENCIES:
            currency = _CURRENCIES[token]
        elif token in _EXPONENTS:
            exponent += _EXPONENTS[token]
        else:
            return None
    return Unit(text, exponent, currency) if tokens else None


def _split_scale_and_currency(token: str) -> tuple[str, ...]:
    """As in MEUR and EURbn."""
    for at in range(1, len(token)):
        for scale, currency in ((token[:at], token[at:]), (token[at:], token[:at])):
            if scale in _EXPONENTS and currency in _CURRENCIES:
                return scale, currency
    return (token,)


def split_unit(header: str) -> tuple[str, Unit | None]:
    """The header without its unit. What stands in brackets at its end counts as one."""
    if (parts := _BRACKETED.fullmatch(header[:200])) and parts[1]:
        return parts[1], unit_of(parts[2]) or Unit(parts[2], None)
    for gap in re.finditer(r"[\s_,./]+|(?=[%€$£¥])", header[:200]):
        rest = header[gap.end() :]
        # The B of "Bank B" means no billions.
        is_plain = not re.search(r"[,;|\t]|^[A-Z]{1,2}$", rest)
        if gap.start() and is_plain and (unit := unit_of(rest)):
            return header[: gap.start()], unit
    return header, None
