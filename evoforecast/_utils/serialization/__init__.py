"""Storing what models have learned, in forms that run no code when they are opened."""

from evoforecast._utils.serialization.objects import Untrusted, dump_object, load_object
from evoforecast._utils.serialization.state import read_state, write_state

__all__ = ["Untrusted", "dump_object", "load_object", "read_state", "write_state"]
