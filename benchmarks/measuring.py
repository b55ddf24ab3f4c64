"""Timing, peak memory and reporting."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable

from support.server import GAIA_ASF


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def median_seconds(action: Callable[[], object], repeats: int = 5) -> float:
    return statistics.median(seconds(action) for _ in range(repeats))


def command(*arguments: object) -> tuple[float, float]:
    """The wall time of a `gaia-asf` process, and its peak memory in GB."""
    start = time.perf_counter()
    process = subprocess.Popen([*GAIA_ASF, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0.0
    # The kernel's own count of a child's peak includes its parent's memory before the exec, so read /proc.
    while process.poll() is None:
        peak = max(peak, peak_gb(process.pid))
        time.sleep(0.02)
    assert process.returncode == 0, arguments
    return time.perf_counter() - start, peak


def peak_gb(pid: int | None = None) -> float:
    try:
        with open(f"/proc/{pid or os.getpid()}/status") as status:
            return next((int(line.split()[1]) * 1024 / 1e9 for line in status if line.startswith("VmHWM")), 0.0)
    except OSError:
        return 0.0


def report(what: str, value: float, unit: str = "", most: float | None = None, least: float | None = None) -> None:
    target = f"at most {most:g}" if most is not None else f"at least {least:g}" if least is not None else ""
    missed = bool((most is not None and value > most) or (least is not None and value < least))
    figure = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    print(f"  {what:62} {figure:>10} {unit:12} {target}{'  MISSED' * missed}".rstrip(), flush=True)
