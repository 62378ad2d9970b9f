"""Python objects as bytes: with skops where that is safe, and otherwise with pickle, which needs the user's trust."""

import pickle
from contextlib import suppress
from importlib import metadata
from typing import Any, Literal

import cloudpickle

from evoforecast._utils.errors import InputError, logger
from evoforecast._utils.serialization.trees import check_trees
from evoforecast._utils.wording import listed

Method = Literal["skops", "pickle"]
_SAFE_TYPES = frozenset({
    "collections.OrderedDict",
    "evoforecast.models.regressor.Prototype",
    *(f"evoforecast.search.dimensions.{name}" for name in ("Choice", "Flag", "Float", "Integer")),
    "lightgbm.basic.Booster",
    "lightgbm.sklearn.LGBMRegressor",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.metrics._dist_metrics.EuclideanDistance64",
    "sklearn.neighbors._kd_tree.KDTree",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer",
    "sklearn.tree._tree.Tree",
    "xgboost.core.Booster",
    "xgboost.sklearn.XGBRegressor",
})  # fmt: skip
"""Beyond those that skops trusts itself. They hold only data, and call nothing that a file names."""


class Untrusted(InputError):
    """Opening something stored could run code, and the user has not allowed that."""


class OtherVersions(InputError):
    """Something stored needs other libraries than those that are installed."""


def object_libraries() -> str:
    """Name the installed versions of the libraries that stored objects depend on."""
    versions = []
    for name in ("skops", "scikit-learn", "lightgbm", "xgboost"):
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    return listed(versions)


def dump_object(value: Any) -> tuple[Method, bytes]:
    """Return how the object is stored, and its bytes."""
    import skops.io

    try:
        content = skops.io.dumps(value)
        load_object("skops", content, trusted=False)
    except Exception:  # skops fails in many ways on what it does not know.
        return "pickle", cloudpickle.dumps(value)
    return "skops", content


def load_object(method: Method, content: bytes, trusted: bool) -> Any:
    """Rebuild an object from what `dump_object` gave.

    Raises:
        Untrusted: If that could run code, unless the content is `trusted`.
        InputError: If it needs a library that is missing.
    """
    try:
        if method == "skops":
            import skops.io

            types = skops.io.get_untrusted_types(data=content)
            if trusted or _SAFE_TYPES.issuperset(types):
                value = skops.io.loads(content, trusted=types)
                check_trees(value)
                return value
        elif trusted:
            logger.info("A stored object is unpickled, since its folder is trusted.")
            return pickle.loads(content)
    except (ImportError, AttributeError, TypeError) as error:
        raise OtherVersions(
            f"An object in it cannot be rebuilt with {object_libraries()} ({error}). Install those that made it."
        ) from None
    raise Untrusted(
        "The folder holds Python objects that can run code when they are opened, so it was not opened. If you made "
        "it, or trust whoever did, give --trusted."
    )
