"""Running out of memory, as under the `ulimit -v` of a shared machine or a batch queue."""

import errno
import mmap
import os
import re
import signal
import sys
from collections.abc import Callable

from gaia_asf_dashboard.cli.options import say

# How Python, the loader and compiled code say that they were refused memory, other than by a MemoryError.
_REFUSALS = re.compile(
    r"can't start new thread|failed to launch worker thread|failed to map segment|cannot map zero-fill pages"
    r"|cannot allocate memory|out of memory|bad_alloc|memory allocation|alloc of size|unable to allocate|MemoryError",
    re.IGNORECASE,
)
_NO_MEMORY_STATUS = 71  # with which the child leaves it to the parent to speak
_REPORTED_STATUS = 72  # with which it says that it has failed, and has told the user why
_BLAS_BYTES = 80 << 20  # OpenBLAS and its first buffer


def limit_bytes() -> int | None:
    """The limit on this process's memory from `ulimit -v` or `ulimit -d`, or None if there is none."""
    if sys.platform == "win32":
        return None
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)


def run_under_limit(command: Callable[[], int]) -> int:
    """Run a command in a child process. Both processes return from here, each with its exit status.

    Compiled libraries that are refused memory often abort, which Python cannot catch. The parent is there to say what
    happened. Call this before NumPy and Arrow are imported, or a thread is started.
    """
    # By default these two reserve much address space that they never use, and it counts against the limit.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")

    from_child, to_parent = os.pipe()
    child = os.fork()
    if child == 0:
        # Python's messages still go straight to the user. Those of compiled code go to the parent.
        sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
        os.dup2(to_parent, 2)
        os.close(to_parent)
        os.close(from_child)
        return _run_in_child(command)

    os.close(to_parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends Ctrl-C to both processes
    for passed_on in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(passed_on, lambda number, _: os.kill(child, number))
    with os.fdopen(from_child, errors="replace") as pipe:
        messages = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    if status == _REPORTED_STATUS:
        return 1
    crashed = -status in (signal.SIGABRT, signal.SIGSEGV, signal.SIGBUS)
    if crashed or status == _NO_MEMORY_STATUS or (status != 0 and _REFUSALS.search(messages)):
        say(f"Error: {advice()}")
        return 1
    say(*messages.splitlines())
    return status if status >= 0 else 128 - status


def _run_in_child(command: Callable[[], int]) -> int:
    """Run the command, but leave at once if memory runs out where the command cannot report that itself."""

    def on_unraisable(details: "sys.UnraisableHookArgs") -> None:
        # A thread that dies as it starts comes here, and whoever started it would wait for ever.
        if ran_out(details.exc_value):
            os._exit(_NO_MEMORY_STATUS)
        sys.__unraisablehook__(details)

    def check_room_for_blas(event: str, details: tuple) -> None:
        # If SciPy's OpenBLAS is refused its buffer as it loads, it asks again for ever. This raises an OSError first.
        if event == "import" and details[1] and details[0].startswith(("scipy.special", "scipy.linalg")):
            mmap.mmap(-1, _BLAS_BYTES, mmap.MAP_PRIVATE).close()

    sys.unraisablehook = on_unraisable
    sys.addaudithook(check_room_for_blas)
    try:
        status = command()
    except MemoryError:
        os._exit(_NO_MEMORY_STATUS)
    if status == 1:  # with no memory left, an ordinary exit complains of every object that it clears away
        sys.stdout.flush()
        os._exit(_REPORTED_STATUS)
    return status


def ran_out(error: BaseException | None) -> bool:
    """Whether an error, or any that led to it, came from a lack of memory."""
    while error is not None:
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
            return True
        if isinstance(error, SystemError) and limit_bytes():  # compiled code failed, and had no memory to say why
            return True
        # An InputError may quote the user's text, so its words count only where a limit makes them likely.
        if (limit_bytes() or not isinstance(error, ValueError)) and _REFUSALS.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


def advice() -> str:
    """One sentence that says that memory ran out, and what to do."""
    if limit := limit_bytes():
        return (
            f"Out of memory under this process's limit of {limit / 1e6:,.0f} MB: raise the limit (ulimit -v, or the "
            "job's memory request), or use fewer cores, as with taskset -c 0."
        )
    return "Out of memory: close other programs, split the input, or use a machine with more memory."
