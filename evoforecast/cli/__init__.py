"""The command line: arguments, progress and exit codes."""

import errno
import os
import sys
from collections.abc import Sequence

from evoforecast.cli.commands import app
from evoforecast.errors import InputError


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 2 for bad input, 1 for a fault of the system and 130 when interrupted."""
    try:
        app(arguments, prog_name="evoforecast")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        fix = (
            "Free some space and repeat the command; it goes on from here."
            if full
            else "Check the path and its rights."
        )
        print(f"Error: {error}. {fix}", file=sys.stderr)
        sys.exit(1 if full else 2)
