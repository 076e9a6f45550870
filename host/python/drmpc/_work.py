"""What the calls that run sequences share."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from numbers import Integral
from typing import TypeVar

from tqdm import tqdm

from . import _engine
from ._engine import InputError

Result = TypeVar("Result")


def thread_count(threads: int | None) -> int:
    if not isinstance(threads, int | Integral | None) or not 0 <= (threads or 0) < 2**31:
        raise InputError(f"threads is {threads!r}; give a whole number from 1")
    return threads or 0


def device_names(devices: Iterable[int | str]) -> list[str]:
    return devices.split(",") if isinstance(devices, str) else list(map(str, devices))


def supervised(
    work: Callable[[_engine.Control], Result], progress: bool, keeps_work: bool
) -> Result:
    """Runs the work in another thread, because only the main thread can see Ctrl-C."""
    control = _engine.Control()
    with ThreadPoolExecutor(1) as pool, tqdm(unit=" iterations", disable=not progress) as bar:
        future = pool.submit(work, control)
        try:
            while not future.done():
                wait([future], timeout=0.2)
                bar.total = control.total
                bar.update(control.done - bar.n)
        except BaseException as interruption:
            control.stop()
            if (stopped := future.exception()) and keeps_work:
                interruption.add_note(str(stopped))
            raise
        if future.exception():
            bar.leave = False
        return future.result()
