"""Running an item in a thread that can be given up."""

import contextvars
import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import cloudpickle

from evoforecast._utils.execution.workers import Timed, timed


class ItemThread(threading.Thread):
    """Runs a function on a pickled item. It does not keep the process alive."""

    def __init__(self, function: Callable[[Any], Any], item: bytes) -> None:
        super().__init__(daemon=True)
        self._function, self._item, self._context = function, item, contextvars.copy_context()
        self.outcome: Future[Timed] = Future()

    def run(self) -> None:
        try:
            self.outcome.set_result(self._context.run(timed, self._function, cloudpickle.loads(self._item)))
        except BaseException as error:
            self.outcome.set_exception(error)

    def give_up(self) -> None:
        """End the thread when it next runs Python code."""
        if not self.outcome.done():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self.ident or 0), ctypes.py_object(SystemExit))
