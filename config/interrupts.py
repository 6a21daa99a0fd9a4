"""Ctrl+C: it ends a command with one sentence, waits while outputs are moved, and does not reach worker processes."""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

STATUS = 130  # what shells report for a command that Ctrl+C ended
STOPPED = "Stopped by Ctrl+C. No output is left half written; give the command again to go on."


@contextmanager
def _on_interrupt(handler: Callable[..., None]) -> Iterator[None]:
    """Only the main thread gets signals, and a command that was started deaf to Ctrl+C stays so."""
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield
        return
    earlier = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)


@contextmanager
def stopping_with_a_sentence() -> Iterator[None]:
    """Compiled libraries turn an interrupt into errors of their own, so any error after Ctrl+C counts as Ctrl+C."""
    pressed = False
    report_unraisable = sys.unraisablehook

    def interrupt(*_: object) -> None:
        nonlocal pressed
        if pressed:  # the user will not wait for the work in hand; the next run clears up
            print(f"\n{STOPPED}", file=sys.stderr, flush=True)
            os._exit(STATUS)
        pressed = True
        raise KeyboardInterrupt

    def interrupt_again(unraisable: Any) -> None:
        """Python drops an exception that is raised in a destructor or a callback."""
        nonlocal pressed
        if unraisable.exc_type is KeyboardInterrupt:
            pressed = False
            threading.Timer(0.05, _thread.interrupt_main).start()
        elif not pressed:
            report_unraisable(unraisable)

    sys.unraisablehook = interrupt_again
    try:
        with _on_interrupt(interrupt):
            yield
    except BaseException as error:
        if not (pressed or isinstance(error, KeyboardInterrupt) or getattr(error, "code", None) == STATUS):
            raise
        print(f"\n{STOPPED}", file=sys.stderr)
        sys.exit(STATUS)
    finally:
        sys.unraisablehook = report_unraisable


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl+C takes effect when the block has ended."""
    presses: list[object] = []
    with _on_interrupt(lambda number, frame: presses.append(number)):
        yield
    if presses:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def starting_workers() -> Iterator[None]:
    """Processes that start in this block are deaf to Ctrl+C from their first instant. Their parent stops them."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        earlier = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, earlier)
