"""What the process shows and how it ends: warnings, errors and the exit status."""

import atexit
import errno
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

from ogvais._core.errors import InputError, InventoryWarning

_USER_ERROR, _OTHER_ERROR = 2, 1
_TYPER_INTERRUPTED = 130
# True wherever a command stops, which may be just after its files were put in place.
_NO_MIXTURE = "Results are replaced all at once, so none are left half written."
# The user named a place that cannot be used.
_PATH_ERRORS = (
    errno.EACCES,
    errno.EEXIST,
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EPERM,
    errno.EROFS,
)


def run_guarded(command: Callable[[], object]) -> None:
    # No stage uses BLAS threads, and starting them slows every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage: collecting less often saves a fifth of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show is no failure
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            _show_warnings_plainly()
            command()
    except InputError as error:
        _fail(str(error), _USER_ERROR)
    except (KeyboardInterrupt, SystemExit) as ending:
        if isinstance(ending, SystemExit) and ending.code != _TYPER_INTERRUPTED:
            raise
        _fail(f"Interrupted. Run the same command again to finish. {_NO_MIXTURE}", _OTHER_ERROR)
    except ConnectionError as error:
        _fail(f"{error}, then run the same command again. {_NO_MIXTURE}", _OTHER_ERROR)
    except OSError as error:
        status = _USER_ERROR if error.errno in _PATH_ERRORS else _OTHER_ERROR
        remedy = (
            "Check the path and its permissions" if status == _USER_ERROR else "Check the disk's free space"
        )
        _fail(f"{error}. {remedy}, then run the same command again. {_NO_MIXTURE}", status)
    except MemoryError:
        _fail("Out of memory. Try fewer --jobs, a coarser --grid or a shorter period.", _OTHER_ERROR)


def _printable_lines(text: str) -> str:
    """Do as `text.printable` does, but keep line ends, and without importing pandas."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def _show_warnings_plainly() -> None:
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if issubclass(category, InventoryWarning):
            print(f"Warning: {_printable_lines(str(message))}", file=sys.stderr)
        else:
            usual(message, category, *rest, **named)

    warnings.simplefilter("always", InventoryWarning)
    warnings.showwarning = show


def _fail(message: str, status: int) -> None:
    print(f"Error: {_printable_lines(message)}", file=sys.stderr)
    sys.exit(status)
