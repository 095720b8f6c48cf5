"""When two names are the same: whatever their letter case, stray spaces or invisible marks."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Ints

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u2060\ufeff"))


def label_text(label: Any) -> str:
    """A name as people would write it: 7203.0 is "7203"."""
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return _tidied(str(label))


def label_key(label: Any) -> str:
    return _key(label if type(label) is str else label_text(label))


def shortened(text: str, most: int) -> str:
    """Without its middle, since long names often differ only at their ends."""
    if len(text) <= most:
        return text
    return (
        f"{text[: most // 2].rstrip()}\N{HORIZONTAL ELLIPSIS}{text[1 - (most + 1) // 2 :].lstrip()}"
    )


@lru_cache(maxsize=50_000)
def _tidied(text: str) -> str:
    return " ".join(text.translate(_INVISIBLE).split())


@lru_cache(maxsize=50_000)
def _key(text: str) -> str:
    return unicodedata.normalize("NFKC", _tidied(text)).casefold()


def label_keys(labels: pd.Index) -> tuple[str, ...]:
    """Remembered, since the same long list often heads several tables."""
    return _keys(*labels.tolist())


@lru_cache(maxsize=8, typed=True)
def _keys(*labels: Any) -> tuple[str, ...]:
    return tuple(map(label_key, labels))


def positions_in(labels: Iterable[Any], among: Iterable[Any]) -> Ints:
    """Where each label stands among the others, or -1."""
    places = {label_key(label): place for place, label in enumerate(_listed(among))}
    return np.array([places.get(label_key(label), -1) for label in _listed(labels)], dtype=np.intp)


def _listed(labels: Iterable[Any]) -> Iterable[Any]:
    return labels.tolist() if isinstance(labels, pd.Index) else labels
