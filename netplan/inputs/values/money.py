"""Amounts of money as spreadsheets show them: "$1,250,000.00", "80 000 €" or "USD 1.2 million"."""

import re
from typing import Any, NamedTuple

_CODES = "USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|BRL|MXN|ZAR|SEK|NOK|DKK|PLN|CZK|HUF|KES|DM"
# A currency, such as "$", "US$", "€", "CHF" or "kr.".
_SIGN = rf"(?:[A-Z]{{1,2}})?\$|[€£¥₹₩₦₱₺₽]|{_CODES}|Rs\.?|kr\.?|zł|Kč"
_MAGNITUDES = {1e3: "k|thousand|tsd", 1e6: "m|mn|mio|million|millions", 1e9: "b|bn|mrd|billion|billions"}
_MAGNITUDE = "|".join(_MAGNITUDES.values())
# An amount with its currency before or after it, such as "-€1.2m" or "80 000 Kč". A dash may stand for the digits.
_AMOUNT = re.compile(
    rf"(?P<minus>[-−])?\s*(?P<before>{_SIGN})?\s*(?P<digits>[-−]?[\d.,][\d.,'’\s]*?|[-–])\s*"
    rf"(?P<magnitude>(?i:{_MAGNITUDE}))?\.?\s*(?P<after>{_SIGN})?"
)
_SIGNS_OF = {"EUR": "€", "GBP": "£", "JPY": "¥", "CNY": "¥", "INR": "₹"}
_GROUPED_WITH_COMMAS = ("$", "US$", "£", "USD", "GBP")
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "MXN", "BRL")


class Amount(NamedTuple):
    """A cell of money, taken apart."""

    digits: str
    sign: str
    """The currency, as the cell writes it."""
    scale: float
    """1e6 for "million"."""


def split_money(cell: Any) -> Amount | None:
    """A cell's amount, or None if it names no currency. An accountant's "$ -" is 0, and "($5)" is -5."""
    if not isinstance(cell, str):
        return None
    bracketed = "(" in cell and cell.endswith(")")
    match = _AMOUNT.fullmatch(cell.replace("(", "", 1)[:-1].strip() if bracketed else cell)
    if not match or not (match["before"] or match["after"]):
        return None
    digits = "0" if match["digits"] in ("-", "–") else match["digits"]
    sign = match["before"] or match["after"]
    # Dollars and pounds are grouped with commas. "$1.250" stays in doubt, since pesos are written so.
    if sign in _GROUPED_WITH_COMMAS and re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?", digits):
        digits = digits.replace(",", "")
        digits += "" if "." in digits else ".00"
    if bracketed or match["minus"]:
        digits = f"-{digits}"
    word = (match["magnitude"] or "").lower()
    scale = next((scale for scale, words in _MAGNITUDES.items() if word in words.split("|")), 1.0)
    return Amount(digits, sign, scale)


def could_be_one_currency(first: str, second: str) -> bool:
    """Whether two signs or codes, such as "$" and "USD", may name the same money."""

    def spellings(name: str) -> set[str]:
        if name.endswith("$"):
            return {name, *_DOLLARS}
        return {name, _SIGNS_OF.get(name, name)}

    return bool(spellings(first) & spellings(second))


def is_currency(name: str) -> bool:
    return bool(re.fullmatch(_SIGN, name))
