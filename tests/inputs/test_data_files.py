from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmcx.errors import InputError
from rmcx.inputs import csv_numbers, documents, matrix_files
from rmcx.inputs.documents import Layer

POINTS = [[0.5, -1.25], [2.0, 0.001]]


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8", name="data.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("0.5,-1.25\n2,1e-3", "utf-8-sig"),
        ("x,y\r\n0.5,-1.25\r\n2,1e-3\r\n", "utf-16"),
        ("0.5\t−1.25\n2\t1e-3", "utf-16-le"),
        ("Meßpunkte, März 2024\n\nX;Y\n0,5;–1,25\n;\n2;0,001\n", "cp1252"),
        ('"x","y"\n"0,5","-1,25"\n"2","0,001"', "utf-8"),
        ("sep=;\n0.5;-1.25;\n2;0.001;", "utf-8"),
        ("# made by savetxt\n0.5 -1.25\n2   1e-3", "utf-8"),
        ("name, y (m), x (m)\na, -1.25, 0.5\nb, .001, 2.\n", "utf-8"),
        ("x,,y\n0.5,,-1.25\n2,,1e-3", "utf-8"),
        (";0,5;;-1,25\n;2;;0,001", "utf-8"),
        ("x,y\n-,1/s\n0.5,-1.25\n2,1e-3", "utf-8"),
        ("x;y\n[10^-3 m];m s-1\n0,5;-1,25\n2;0,001", "utf-8"),
        ("x,y\nm2,°C\n0.5,-1.25\n2,1e-3", "utf-8"),
        (",x,y\n0,0.5,-1.25\n1,2,1e-3", "utf-8"),
    ],
)
def test_tables_as_people_save_them(save, text, encoding):
    assert csv_numbers.read_table(save(text, encoding), 2, "xy").tolist() == POINTS


@pytest.mark.parametrize(
    "text",
    [
        '"1,234.5","2,000"\n3,4',
        '1234.5,"2,000"\n3,4',
        "1.234,5;2.000\n3;4",
        "1\u202f234,5;2 000\n3;4",
        "1'234.5\t2'000\n3\t4",
    ],
)
def test_thousands_separators_that_leave_no_doubt(save, text):
    assert csv_numbers.read_table(save(text), 2, "xy").tolist() == [[1234.5, 2000], [3, 4]]


@pytest.mark.parametrize("text", ["t\n0,5\n1,5", "0,5\n1,5", "0.5, 1.5", "0,5;1,5", "Times\n\n0.5\n1.5\n"])
def test_vectors_as_people_save_them(save, text):
    assert csv_numbers.read_vector(save(text), "t", 2).tolist() == [0.5, 1.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,5,1,25\n2,0,3,0", "line 1: expected 2 values.*decimal comma"),
        ("1,2\n3", "line 2: expected 2 values"),
        ("1,2x\n3,4", "line 1: '2x' is not a finite number"),
        ("nan,nan\n3,4", "line 1: 'nan'"),
        ("1,2\nx,y\n3,4", "line 2: 'x'"),
        ("1.234;2\n3,5;4", "thousands separator"),
        ('"1,234",2\n3,4', "decimals or thousands"),
        ("1.234,5;2\n3.5;4", "line 2: '.' marks decimals here"),
        ("x,y,z\n1,,2\n3,,4", "line 2: '' is not a finite number"),
        ("1,,2\n3,4,5", "line 1: expected 2 values"),
        ("x,y\n", "no numbers"),
        ("x,y\n#DIV/0!,2\n3,4", "line 2: '#DIV/0!'"),
        ("x,y\nabout 1,about 2\n3,4", "line 2: 'about 1'"),
    ],
)
def test_ambiguous_or_broken_tables_are_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        csv_numbers.read_table(save(text), 2, "xy")


@given(
    st.lists(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3), min_size=1),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", ".")]),
)
def test_any_numbers_read_back(tmp_path_factory, rows, marks):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text("\n".join(marks[0].join(repr(x).replace(".", marks[1]) for x in row) for row in rows))
    assert csv_numbers.read_table(path).tolist() == rows


@given(st.text('01.,;-e "x#\t\n', max_size=25))
def test_any_text_is_a_table_or_an_input_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    for read in (csv_numbers.read_table, lambda path: csv_numbers.read_vector(path, "x")):
        with suppress(InputError):
            assert np.isfinite(read(path)).all()


def test_matrix_files(save, tmp_path):
    header = "%%MatrixMarket matrix coordinate real general\r\n% note\r\n2 2 1\r\n"
    assert matrix_files.read_matrix(save(header + "1 2 −1.5", "utf-16", "a.mtx")).toarray().tolist() == [
        [0, -1.5],
        [0, 0],
    ]
    with pytest.raises(InputError, match="line 4: ','"):
        matrix_files.read_matrix(save(header + "1 2 1,5", name="a.mtx"))
    with pytest.raises(InputError, match=r"not a valid \.mtx"):
        matrix_files.read_matrix(save(header + "1 3 1", name="a.mtx"))
    np.savez(tmp_path / "objects.npz", np.array([{}]))
    with pytest.raises(InputError, match="no plain numbers"):
        matrix_files.read_matrix(tmp_path / "objects.npz")


def test_a_huge_problem_file_is_refused(save):
    with pytest.raises(InputError, match="limit of 8 MB"):
        Layer.from_file(save("#" * (documents.MAX_YAML_BYTES + 1)))
