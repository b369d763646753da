"""Finding installed fonts for characters that Matplotlib's own font lacks."""

import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from threading import RLock

LOCK = RLock()  # Matplotlib's font cache is not safe across threads
_USUAL, _REGULAR = "DejaVu Sans", 400


def families_for(text: str) -> list[str] | None:
    """Font families that between them draw the text, or None if those installed cannot."""
    import matplotlib

    if matplotlib.__version_info__ < (3, 11) and any(map(_needs_shaping, text)):
        return None
    with LOCK:
        missing = frozenset(text) - {"\n"}
        others = _covering(missing - _drawn_by(_USUAL, _REGULAR, missing))
    return None if others is None else [_USUAL, *others]


@lru_cache(256)
def _covering(letters: frozenset[str]) -> tuple[str, ...] | None:
    """The family that has most of the letters, then those for the rest."""
    if not letters:
        return ()
    drawn = {family: _drawn_by(family, weight, letters) for family, weight in _installed().items()}
    best = max(drawn, key=lambda family: len(drawn[family]))
    rest = _covering(letters - drawn[best]) if drawn[best] else None
    return None if rest is None else (best, *rest)


def _needs_shaping(letter: str) -> bool:
    """Older Matplotlib sets letters one by one from the left, which garbles Arabic or Hindi."""
    return unicodedata.bidirectional(letter) in ("R", "AL") or "\u0900" <= letter <= "\u0dff"


@cache
def _installed() -> dict[str, int]:
    """Each upright family and its plainest weight; regular and sans-serif ones first."""
    from matplotlib import font_manager, get_data_path

    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and so misses any that were installed later.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(Exception):  # damaged, or only bitmaps
            manager.addfont(path)
    faces = [
        (font.name, int(font_manager.weight_dict.get(str(font.weight), font.weight)))
        for font in manager.ttflist
        if font.style == "normal"
        and not Path(font.fname).is_relative_to(get_data_path())  # for mathematics
        and "lastresort" not in font.name.lower().replace(" ", "")  # a box for every character
    ]
    weights = {_USUAL: _REGULAR}
    for name, weight in sorted(
        faces, key=lambda f: (abs(f[1] - _REGULAR), "Sans" not in f[0] and "Gothic" not in f[0], f)
    ):
        weights.setdefault(name, weight)
    return weights


def _drawn_by(family: str, weight: int, letters: frozenset[str]) -> frozenset[str]:
    from matplotlib.font_manager import FontProperties, fontManager, get_font

    try:
        path = fontManager.findfont(
            FontProperties(family=[family], weight=weight),
            fallback_to_default=False,
            rebuild_if_missing=False,
        )
        font = get_font(path)
        return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))
    except (OSError, RuntimeError, ValueError):  # removed since it was listed, or damaged
        return frozenset()
