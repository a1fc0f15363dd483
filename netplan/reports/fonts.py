"""Fonts for names in other scripts. matplotlib's own has Latin, Greek, Cyrillic, Arabic and Hebrew, and little else."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

from netplan.runtime.errors import listed

_USUAL = "DejaVu Sans"


def can_draw(text: str) -> bool:
    """Whether the installed fonts have every letter of the text."""
    return text.isascii() or all(map(_family_with, text))


def font_notes(names: Iterable[str]) -> list[str]:
    """A note about the names that cannot be drawn, if there are any."""
    illegible = listed((name for name in names if not can_draw(name)), 3)
    note = f"No font here has the letters of {illegible}, so maps show their ids. Install one, such as Noto Sans."
    return [note] if illegible else []


def fall_back(target: Any) -> None:
    """Give each text in a Figure or an Axes the further fonts that its letters need."""
    from matplotlib.text import Text

    for text in target.findobj(Text):
        others = {_family_with(letter) for letter in text.get_text()} - {_USUAL, None}
        if others:
            text.set_fontfamily([*text.get_fontfamily(), *sorted(map(str, others))])


@cache
def _family_with(letter: str) -> str | None:
    """The name of a font that has the letter, or None."""
    from matplotlib import font_manager

    if letter.isascii() or not letter.isprintable() or _has(font_manager.findfont(_USUAL), letter):
        return _USUAL
    return next((font.name for font in _installed() if _has(font.fname, letter)), None)


@cache
def _installed() -> list[Any]:
    """The upright fonts of this machine, with plain sans-serif ones first."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # matplotlib's list lacks the fonts that were installed after its first run.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    # "Last Resort" has a box for every letter.
    fonts = [font for font in manager.ttflist if font.style == "normal" and "Last" not in font.name]
    return sorted(fonts, key=lambda font: ("Sans" not in font.name, font.weight != 400, font.name))


def _has(path: str, letter: str) -> bool:
    from matplotlib import font_manager

    with suppress(OSError, RuntimeError):
        return bool(font_manager.get_font(path).get_char_index(ord(letter)))
    return False
