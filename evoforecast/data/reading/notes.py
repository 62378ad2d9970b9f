"""Notes on a reading."""


class Caution(str):
    """A note that values were dropped, merged or moved. `predict` repeats these, but not the routine ones."""
