"""The `quatarray` command."""

import os
import sys
from collections.abc import Sequence

from .arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, or 1 if any file failed. A faulty command line exits with 2."""
    arguments = parser().parse_args(argv)
    try:
        from .batch import run  # only now, so that --help does not wait for NumPy and Numba

        status = run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("quatarray: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again on exit
        return 1
    return status
