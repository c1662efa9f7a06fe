"""The command line: arguments, progress and tables. Heavy imports wait inside the commands, to keep `--help` quick."""

import os
import signal
import sys


def main() -> None:
    # rmcx has its own threads. BLAS threads would fight them, and their number would change the last digits of a sum.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    from rmcx.cli.app import app

    try:
        app(prog_name="rmcx")
    except SystemExit as stop:
        if stop.code != 130:
            raise
        sys.stdout.flush()
        os._exit(130)  # a normal exit would wait for threads that are compiling or deep in a sample
