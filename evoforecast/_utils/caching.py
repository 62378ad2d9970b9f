"""Dataclasses that cache what they work out."""

from typing import Any


class PickledWithoutCaches:
    """Only the fields are pickled. The rest is cheaper to rebuild, and another thread may be adding to it."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}  # type: ignore[attr-defined]
