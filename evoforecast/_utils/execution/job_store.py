"""Where finished jobs are kept."""

from evoforecast._utils.settings import Json


class JobStore:
    """Keeps finished jobs, so that a resumed run skips them. This base class keeps nothing."""

    def get(self, key: str) -> Json | None:
        """Return what an earlier attempt stored under the key, if anything."""
        return None

    def put(self, key: str, state: Json) -> None:
        """Keep a job's outcome."""
