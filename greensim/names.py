"""Names that differ only in Unicode normal form, such as é and e with an accent, are one name."""

from collections.abc import Collection, Iterator
from typing import Any
from unicodedata import normalize

_PATHS = ("file", "graph")


def canonical(name: str) -> str:
    return name if name.isascii() else normalize("NFC", name)


def spelt_as_in(names: Collection[str], name: Any) -> Any:
    """Return the spelling that `name` has in `names`, or `name` itself if it is not there."""
    if not isinstance(name, str) or name.isascii() or name in names:
        return name
    return next((each for each in names if canonical(each) == canonical(name)), name)


def _texts(data: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the container and the key of each text that may have several normal forms."""
    for place, value in data.items() if isinstance(data, dict) else enumerate(data):
        if isinstance(value, str):
            if not value.isascii() and place not in _PATHS:
                yield data, place
        elif isinstance(value, dict) or (
            isinstance(value, list) and value and not isinstance(value[0], int | float)
        ):
            yield from _texts(value)


def unify(data: dict[str, Any]) -> None:
    """Spell each name in a scenario's data as in its declaration, or else its first use."""
    spellings: dict[str, str] = {}
    for container, place in sorted(_texts(data), key=lambda pair: pair[1] != "name"):
        container[place] = spellings.setdefault(canonical(container[place]), container[place])
