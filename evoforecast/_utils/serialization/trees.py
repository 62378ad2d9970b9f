"""Checking scikit-learn's trees after they are loaded. Compiled code follows their indices without looking."""

from typing import Any

import numpy as np

_LEAF = -1


def _branches_are_sound(is_leaf: np.ndarray, children: list[np.ndarray], features: np.ndarray, columns: float) -> bool:
    """Each child comes after its parent, so no walk leaves the tree or goes round in it."""
    parents, count = np.flatnonzero(~is_leaf), len(is_leaf)
    follow = all(((side[parents] > parents) & (side[parents] < count)).all() for side in children)
    return count > 0 and follow and bool(((features[parents] >= 0) & (features[parents] < columns)).all())


def _is_sound(tree: Any, columns: float) -> bool:
    if type(tree).__name__ == "Tree":
        if not 0 < tree.node_count <= tree.capacity:
            return False
        left, right = tree.children_left, tree.children_right
        return _branches_are_sound(left == _LEAF, [left, right], tree.feature, min(tree.n_features, columns))
    nodes = tree.nodes
    is_leaf = nodes["is_leaf"].astype(bool)
    bitsets = nodes["bitset_idx"][~is_leaf & nodes["is_categorical"].astype(bool)]
    has_bitsets = (bitsets < min(len(tree.raw_left_cat_bitsets), len(tree.binned_left_cat_bitsets))).all()
    return has_bitsets and _branches_are_sound(is_leaf, [nodes["left"], nodes["right"]], nodes["feature_idx"], columns)


def check_trees(value: Any) -> None:
    """Raise a `ValueError` if any tree within the value points outside itself or its inputs."""
    pending, seen = [(value, np.inf)], set()
    while pending:
        item, columns = pending.pop()
        if id(item) in seen or isinstance(item, type):
            continue
        seen.add(id(item))
        if type(item).__name__ in ("Tree", "TreePredictor") and type(item).__module__.startswith("sklearn."):
            if not _is_sound(item, columns):
                raise ValueError("a tree in it has an index out of range")
        elif isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.dtype == object):
            pending += [(part, columns) for part in (item.flat if isinstance(item, np.ndarray) else item)]
        elif fields := item if isinstance(item, dict) else getattr(item, "__dict__", None):
            pending += [(part, fields.get("n_features_in_", columns)) for part in fields.values()]
