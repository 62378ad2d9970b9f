"""The latest values, oldest first. They open the row, so that an LSTM reads them as its sequence."""

from collections.abc import Iterator

import numpy as np

from evoforecast.models.features.view import Block, View


def recent(view: View) -> Iterator[Block]:
    """Return the latest values, as a sequence.

    Without lags of their own, the covariates run beside the target.
    """
    offsets = np.arange(1 - view.settings.lags, 1)
    beside = view.fitted["covariates"] if view.settings.covariate_lags is None else ()
    sequence = np.stack([view.target(offsets), *(view.covariate(name, offsets) for name in beside)], axis=-1)
    yield Block("recent", sequence.reshape(len(sequence), -1), follows_target=not beside)
