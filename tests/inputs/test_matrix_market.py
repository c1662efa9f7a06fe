import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import io, sparse

from rmcx import InputError
from rmcx.inputs.matrix_files import read_matrix

GENERAL, SYMMETRIC = (f"%%MatrixMarket matrix coordinate real {kind}\n" for kind in ("general", "symmetric"))
ARRAY = "%%MatrixMarket matrix array real symmetric\n2 2\n"


def read(folder, text, name="A.mtx"):
    (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return sparse.csr_array(read_matrix(folder / name)).toarray().tolist()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("A.mtx.gz", SYMMETRIC + "2 2 2\n1 1 -3\n2 1 1\n"),
        ("A.mm", SYMMETRIC.lower() + "2 2 2\n1 1 -3\n1 2 +1.0E+00\n"),
        ("A.mtx", SYMMETRIC + "2 2 3\n1 1 -3\n2 1 1\n% a remark\n\n1 2 1\n"),
        ("A.mtx", GENERAL + "2 2 4\n1 1.0 -1.5\n1 1 -1.5\n2 1 1\n1 2 1\n"),
        ("A.mtx", ARRAY + "-3\n1\n0\n"),
        ("A.mtx", ARRAY + "-3\n1\n1\n0\n"),
    ],
)
def test_ways_to_write_one_matrix(name, text, tmp_path):
    assert read(tmp_path, text, name) == [[-3, 1], [1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GENERAL + "2 2 2\n1 1 1\n1 2 0.25000-101\n", "line 4: '0.25000-101' is not a finite number"),
        (GENERAL.replace("real", "integer") + "2 2 1\n1 1 -1e-1\n", "line 3: the banner says 'integer'"),
        (GENERAL + "2 2 1\n1 1 2 5\n", "line 3: .* 3 numbers, not 4"),
        (GENERAL + "2 2 1\n1 1.5 2\n", "line 3: not a valid"),
        (GENERAL + "2 2 1\n1 1 nan\n", "line 3: 'n'"),
        (GENERAL + "2 2 1\n1 1 2\n2 2 2\n", "line 2: these sizes call for 1 entries, but the file has 2"),
        (SYMMETRIC + "2 2 2\n2 1 1\n1 2 2\n", "line 3: this entry and its mirror image"),
        (SYMMETRIC.replace("sym", "skew-sym") + "2 2 1\n1 1 1\n", "line 3: this entry and its mirror image"),
        (ARRAY + "-3\n1\n", "line 2: these sizes call for 3 entries, but the file has 2"),
        (GENERAL.replace("real", "complex") + "1 1 1\n1 1 1 1\n", "line 1: expected real numbers"),
        ("2 2 1\n1 1 1\n", "line 1: expected a banner"),
        ("", "expected a banner"),
    ],
)
def test_faults_are_refused_at_their_line(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@given(arrays(float, (3, 3), elements=st.sampled_from([0, 1, -2.5, 1e-30])), st.sampled_from([0, 1, -1]), st.booleans())
def test_what_scipy_writes_reads_back(tmp_path_factory, matrix, mirror, dense):
    matrix, path = matrix + mirror * matrix.T, tmp_path_factory.getbasetemp() / "written.mtx"
    symmetry = ["general", "symmetric", "skew-symmetric"][mirror]
    io.mmwrite(path, matrix if dense else sparse.coo_array(matrix), symmetry=symmetry)
    assert np.array_equal(sparse.csr_array(read_matrix(path)).toarray(), matrix)
