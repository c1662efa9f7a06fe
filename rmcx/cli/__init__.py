"""The command line: arguments, progress and tables. Heavy imports wait inside the commands, to keep `--help` quick."""

import atexit
import gc
import os

from rmcx.cli import interrupts, streams


def main() -> None:
    # rmcx has its own threads. BLAS threads would fight them, and their number would change the last digits of a sum.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Numba and Matplotlib make many objects that live to the end. Searching them for cycles costs about a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    streams.install()
    interrupts.install()
    try:
        from rmcx.cli.app import app

        app(prog_name="rmcx")
    except KeyboardInterrupt:
        interrupts.leave()
    except SystemExit as stop:
        if stop.code == 130:
            interrupts.leave()
        raise
