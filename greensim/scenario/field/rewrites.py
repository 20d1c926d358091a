"""Remembers the keys that were derived from others, so that they follow a later change."""

from typing import Any, NamedTuple

Path = tuple[str | int, ...]


def _table_at(data: Any, path: Path) -> dict[str, Any]:
    """Return the table at this path, or an empty table if there is none."""
    try:
        for step in path:
            data = data[step]
    except (LookupError, TypeError):
        return {}
    return data if isinstance(data, dict) else {}


def _put(table: dict[str, Any], name: str, value: Any) -> None:
    if value is None:
        table.pop(name, None)
    else:
        table[name] = value


class _Rewrite(NamedTuple):
    path: Path
    name: str
    before: Any
    after: Any


class Rewrites(list[_Rewrite]):
    def put(self, data: dict[str, Any], path: Path, name: str, value: Any) -> None:
        """Set a key in the table at this path. None removes it."""
        table = _table_at(data, path)
        self.append(_Rewrite(path, name, table.get(name), value))
        _put(table, name, value)

    def undo(self, data: dict[str, Any]) -> None:
        """Bring back what the user wrote, wherever the derived value still stands."""
        for path, name, before, after in reversed(self):
            if (table := _table_at(data, path)).get(name) == after:
                _put(table, name, before)
