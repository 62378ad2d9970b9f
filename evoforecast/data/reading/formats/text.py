"""One type for columns of text under pandas 2.2 and 3."""

from typing import Any

import numpy as np
import pandas as pd

try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # pandas 2.2 has the same type under another name.
    TEXT = pd.StringDtype("pyarrow_numpy")


def as_text(values: Any) -> Any:
    """A column or table as text, which is empty where a value is missing."""
    return values.astype(TEXT).fillna("")
