"""A handle, such as "World@3f9a1c07 in EUR hedged 0.5", names a stored model. It is never a path."""

import re
from dataclasses import dataclass

from xlrisk.errors import InputError

_NAME = r"[^\W_](?:[\w &()+,.-]{0,58}[\w)])?"
_HANDLE = re.compile(rf"({_NAME})@([0-9a-f]{{8}})((?: in [^\s]+| hedged [\d.e-]+)*)")
# To Windows a file's name is a device's if the part before its first dot is.
_DEVICE = re.compile(r"(con|prn|aux|nul|(?:com|lpt)[0-9¹²³]) *\.", re.IGNORECASE)


@dataclass(frozen=True)
class Handle:
    name: str
    suffix: str
    steps: tuple[tuple[str, str], ...] = ()  # ("in", a currency) or ("hedged", a share), in order

    @property
    def stem(self) -> str:
        """The handle of the model as it was built, which is also its file's name."""
        return f"{self.name}@{self.suffix}"


def is_handle(text: str) -> bool:
    return _HANDLE.fullmatch(text) is not None


def parse(text: str) -> Handle:
    match = _HANDLE.fullmatch(text.strip())
    if match is None:
        raise InputError(
            f'"{text[:80]}" is not a model\'s handle, which looks like "US Equity@3f9a1c07". Select '
            "the cell that Rebuild filled."
        )
    words = match[3].split()
    return Handle(match[1], match[2], tuple(zip(words[::2], words[1::2], strict=True)))


def check_name(name: str, for_windows: bool = True) -> str:
    """A new model's name must suit Windows everywhere, since its file may go to a colleague."""
    if not re.fullmatch(_NAME, name):
        raise InputError(
            f'The model\'s name is "{name}". Use up to 60 letters, digits, spaces and & ( ) + , . - _, '
            "starting with a letter or a digit."
        )
    if for_windows and (device := _DEVICE.match(name)):
        raise InputError(
            f'The model\'s name is "{name}", but Windows takes a file that starts with "{device[0]}" '
            f'for a device. Use a name such as "{device[1]} {name[device.end() :].lstrip()}".'
        )
    return name
