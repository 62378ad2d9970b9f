"""The command line: arguments, progress and exit codes."""

import atexit
import errno
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

from evoforecast._utils.errors import InputError
from evoforecast._utils.flags import in_shell
from evoforecast._utils.garbage import rare_collections
from evoforecast._utils.libraries import NOT_NEEDED_BY
from evoforecast.cli.commands import app
from evoforecast.cli.console import note


def _show_warning(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    # That a library is about to change is no news for someone at the command line.
    if not issubclass(category, DeprecationWarning | PendingDeprecationWarning | FutureWarning):
        note(f"Warning: {message}")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. It exits with 2 for bad input, 1 for a fault of the system and 130 when interrupted."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows has a code page that lacks most letters.
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty() and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8")
    # Python would go through all of the libraries' objects once more before it exits.
    atexit.register(gc.freeze)
    if arguments is None and sys.argv[1:2] == ["predict"] and not any("--plugin" in word for word in sys.argv):
        # XGBoost would load scikit-learn for wrappers that no built-in model uses, which takes a third of the time.
        NOT_NEEDED_BY["xgboost"] = ["sklearn"]
    try:
        with warnings.catch_warnings(), in_shell(), rare_collections():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="evoforecast")
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except ConnectionError as error:
        note(f"Error: {error}")
        sys.exit(1)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            note(f"Error: {error}. Free some space and repeat the command; it goes on from here.")
            sys.exit(1)
        note(f"Error: {error}. Check the path and its rights.")
        sys.exit(2)
