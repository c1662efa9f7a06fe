"""Ctrl-C and SIGTERM end the command within two seconds, with status 130, whatever it is doing."""

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import NoReturn

_GRACE_SECONDS = 1.5


def leave() -> NoReturn:
    """A normal exit would wait for threads that are compiling or deep in a sample."""
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(130)


def _watch(signals: socket.socket, _keep_open: socket.socket) -> None:
    while signals.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
        pass
    time.sleep(_GRACE_SECONDS)
    from rmcx.cli.console import note_interrupt

    if sys.stderr.isatty():
        sys.stderr.write("\n\x1b[?25h")  # a progress bar has hidden the cursor
    note_interrupt(resumable=sys.argv[1:2] in (["run"], ["solve"], ["sweep"]))
    leave()


def install() -> None:
    """Both signals raise KeyboardInterrupt. Compiled code cannot be interrupted, and a compiler may swallow the
    exception, so a thread ends the process if it is still there a little later. Results and checkpoints are written in
    such a way that this is safe.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=_watch, args=(reader, writer), daemon=True).start()
