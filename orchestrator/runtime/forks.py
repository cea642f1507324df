"""Forked processes, each on a pipe of its own.

ProcessPoolExecutor shares one pipe among its workers, and waits for ever if one is killed halfway through a result.
"""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from orchestrator.core.errors import EngineError

_PR_SET_PDEATHSIG = 1
_TURN, _BUSY = threading.Lock(), set[threading.Event]()


@contextmanager
def forks_held_off() -> Iterator[None]:
    """Make a fork in another thread wait until this ends. It would stop BLAS's threads amid a product, which hangs."""
    with _TURN:
        _BUSY.add(done := threading.Event())
    try:
        yield
    finally:
        _BUSY.discard(done)
        done.set()


def _before_fork() -> None:
    _TURN.acquire()
    for done in list(_BUSY):
        done.wait()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_TURN.release, after_in_child=_TURN.release)


def can_fork() -> bool:
    """Whether it is safe. A new interpreter instead would take too long to import, and run the caller's script."""
    return sys.platform == "linux" and threading.active_count() == 1 and not multiprocessing.current_process().daemon


@contextmanager
def forked(count: int) -> Iterator[Callable[[Callable[[Any], Any], Any], Any]]:
    """A way for up to `count` threads to call `function(task)`, each in a process. Leaving ends the processes."""
    idle: SimpleQueue[Connection] = SimpleQueue()
    # Or each would get a copy of the memory that has been freed, which the C library keeps.
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
    with ExitStack() as stack:
        for _ in range(count):
            ours, theirs = multiprocessing.Pipe()
            with theirs:
                child = multiprocessing.get_context("fork").Process(target=_serve, args=(theirs, os.getpid()))
                child.start()
                stack.callback(child.join)
                stack.callback(child.kill)
            idle.put(ours)
        yield partial(_call, idle)


def _call(idle: "SimpleQueue[Connection]", function: Callable[[Any], Any], task: Any) -> Any:
    pipe = idle.get()
    try:
        pipe.send((function, task))
        outcome, error = pipe.recv()
    except (EOFError, OSError):
        raise EngineError("a worker was killed, perhaps for lack of memory; try fewer --jobs") from None
    finally:
        idle.put(pipe)
    if error:
        raise error
    return outcome


def _serve(pipe: Connection, parent: int) -> None:
    # The parent handles Ctrl-C, and if it is killed outright, so is this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Collecting would touch all that is shared with the parent, and so copy it.
    gc.freeze()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    while os.getppid() == parent:
        function, task = pipe.recv()
        try:
            answer: tuple[Any, Exception | None] = function(task), None
        except Exception as error:
            error.add_note(f"In a worker:\n{traceback.format_exc()}")
            answer = None, error
        pipe.send(answer)
