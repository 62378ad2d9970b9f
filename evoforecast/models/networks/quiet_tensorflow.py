"""Import TensorFlow without its start-up messages."""

import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@contextmanager
def _native_messages_hidden() -> Iterator[None]:
    """Native code writes to descriptor 2 before TensorFlow's own log settings apply."""
    sys.stderr.flush()
    original = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(original, 2)
        os.close(original)


@cache
def tensorflow() -> Any:
    """The module."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    if not importlib.util.find_spec("tensorflow"):
        raise ImportError("TensorFlow is not installed, as it has no wheel for some systems and Python versions")
    with _native_messages_hidden():
        import tensorflow as tf

        tf.config.list_physical_devices()
    tf.get_logger().setLevel("ERROR")
    tf.config.experimental.enable_tensor_float_32_execution(False)
    return tf


@cache
def tensorflow_for_training() -> Any:
    """The module, set to give the same result every time. It raises if XLA cannot compile for the device."""
    tf = tensorflow()
    tf.config.experimental.enable_op_determinism()
    with _native_messages_hidden():
        # tanh needs the device's maths library, which broken CUDA installations lack.
        tf.function(lambda x: tf.tanh(x @ x), jit_compile=True)(tf.ones((2, 2)))
    return tf
