"""The words that stand in dates."""

import unicodedata
from functools import cache

_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag "
    "freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes "
    "miercoles jueves viernes sabado domingo"
)
_FILLERS = "t st nd rd th er of at on de del um uhr m 年 月 日 년 월 일"
# In hours ahead of UTC. BST, CST and IST each name several zones, and so are missing.
ZONES = {
    **dict.fromkeys(("z", "ut", "utc", "gmt", "wet"), 0),
    **{"cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3, "hkt": 8, "sgt": 8, "jst": 9},
    **{"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}


def normalize_text(text: str) -> str:
    """Without case and accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare)


@cache
def month_of(word: str) -> int | None:
    """From a name, or from its first three or more letters."""
    start = normalize_text(word)
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(start) > 2 and any(name.startswith(start) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def says_nothing(word: str) -> bool:
    start = normalize_text(word)
    is_weekday = len(start) > 1 and any(name.startswith(start) for name in _WEEKDAYS.split())
    return is_weekday or start in _FILLERS.split()
