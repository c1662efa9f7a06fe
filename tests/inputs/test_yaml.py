import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmcx.errors import InputError
from rmcx.inputs.documents import Layer, merge, to_yaml
from rmcx.inputs.yaml_text import parse


def load(text):
    return parse(text, "file")[0]


def test_scalars_are_read_as_people_mean_them():
    assert load("[1e-3, 010, no, −2, '7', 1:30, true, ~, 2*x]") == [0.001, 10, "no", -2, "7", "1:30", True, None, "2*x"]


def test_aliases_and_merges():
    assert load("a: &base {x: 1, y: 2}\nb: {<<: *base, y: 3}")["b"] == {"x": 1, "y": 3}


_LEAVES = (
    st.integers(-(10**9), 10**9) | st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from(["x^2", "a: b"])
)
_KEYS = st.sampled_from("abc")


@given(
    st.dictionaries(
        _KEYS, st.recursive(_LEAVES, lambda inner: st.lists(inner) | st.dictionaries(_KEYS, inner), max_leaves=10)
    )
)
def test_written_data_reads_back(data):
    assert load(to_yaml(data)) == load(json.dumps(data)) == data


@given(st.text("ab1:-,[]{}&*!|>?#'\" \n\t\0", max_size=20))
def test_any_text_is_data_or_an_input_error(text):
    with suppress(InputError):
        json.dumps(load(text))


_LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(20))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is repeated; it is also on line 1"),
        ("a: [1, 2\nb: 3", "line 2: not valid YAML"),
        ("a:\n\tb: 1", "spaces, not tabs"),
        ("a: 1\n---\na: 2", "second YAML document"),
        ("a: !!python/object/apply:os.getcwd []", "tag"),
        ("a: &a [*a]", "no complete anchor"),
        ("[" * 50 + "]" * 50, "nested deeper"),
        ("[" * 50_000, "nest"),
        (_LAUGHS, "aliases expanded"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_layers_merge_mappings_and_replace_lists():
    base = Layer("a", {"p": {"A": [[1, 2]], "y0": [1, 2], "define": {"k": 1}}})
    top = Layer("b", {"P": {"Y0": [3], "define": {"K": 2}}})
    merged = merge([base, top, Layer.from_assignment("p.a.0.1=5")])
    assert merged == {"p": {"A": [[1, 5]], "y0": [3], "define": {"k": 1, "K": 2}}}
    assert base.data["p"]["A"] == [[1, 2]]


def test_merging_a_list_of_mappings_lets_the_earlier_win():
    text = "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {<<: [*a, *b], x: 3}"
    assert parse(text, "")[0]["c"] == {"x": 3, "y": 1, "z": 2}
    with pytest.raises(InputError, match="line 1: '<<' takes a mapping"):
        parse("<<: [1]", "file")
