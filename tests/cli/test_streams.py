import os
import subprocess
import sys

import pytest

PROBLEM = "kind: integral\ndefine: {λ: 2}\nf: λ*x^2\ndomain: [0, 1]\nmethod: plain\n"


def rmcx(*arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "rmcx", *map(str, arguments)]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment)


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "p.yaml").write_text(PROBLEM, "utf-8")
    return tmp_path / "p.yaml"


@pytest.mark.parametrize(("encoding", "sign"), [("ascii", "+/-"), ("cp1252", "±")])
def test_any_encoding_will_do(problem, encoding, sign):
    solved = rmcx("solve", problem, PYTHONIOENCODING=encoding)
    assert solved.returncode == 0
    assert f"{sign} (95%)" in solved.stdout.decode(encoding)
    refused = rmcx("solve", problem, "--set", "f=λ*μ", PYTHONIOENCODING=encoding)
    assert (refused.returncode, b"unknown name 'mu'" in refused.stderr) == (2, True)
    for arguments in (["list"], ["solve", "--help"], ["example"]):
        listed = rmcx(*arguments, PYTHONIOENCODING=encoding)
        assert (listed.returncode, listed.stderr) == (0, b"")
        assert "Â" not in listed.stdout.decode(encoding)


def test_a_closed_pipe_costs_neither_the_results_nor_the_status(problem, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    for arguments in (["list"], ["solve", problem, "--quiet", "--out", tmp_path]):
        done = rmcx(*arguments, stdout=writer)
        assert (done.returncode, done.stderr) == (0, b"")
    os.close(writer)
    assert (tmp_path / "p" / "solution.csv").exists()
