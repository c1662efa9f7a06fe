import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings
from matplotlib.figure import Figure
from typer.testing import CliRunner

from rmcx.cli.app import app
from rmcx.sampling import chunks
from rmcx.sampling.sampler import Sampler

gc.set_threshold(100_000)  # as the command does: Numba makes many objects that live to the end
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture
def sampler():
    return Sampler(seed=0)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command in an empty folder. An exception that escapes it fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def empty_pdfs(monkeypatch):
    """For tests that draw many figures. A PDF takes as long again, and other tests write some."""
    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *a, **options: options["format"] == "pdf" or save(*a, **options))


@pytest.fixture
def sampled(monkeypatch):
    """The keys of the chunks that are drawn. Setting `stop` presses Ctrl-C when there are that many."""
    sample = chunks.Chunk.sample

    class Log(list):
        stop, parts = None, 0  # a checkpoint counts parts, of which a wavefront's chunk has several

    def counting(chunk, draw):
        if log.stop is not None and len(log) >= log.stop:
            raise KeyboardInterrupt
        log.append(chunk.key)
        log.parts += chunk.parts
        return sample(chunk, draw)

    log = Log()
    monkeypatch.setattr(chunks.Chunk, "sample", counting)
    monkeypatch.setattr("rmcx.sampling.sampler.can_fork", lambda: False)  # the log is in this process
    return log
