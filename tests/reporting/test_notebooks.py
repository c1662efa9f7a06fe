"""Solutions, runs and sweeps in a notebook."""

import base64
import sys

import pytest

import rmcx

PROBLEM = {"kind": "integral", "f": "x", "domain": [0, 1], "method": "plain", "exact": 0.5}
CALLS = {
    f"rmcx.solve({PROBLEM})": "estimate",
    "rmcx.run('primer-table1', profile='smoke')": "verdict",
    f"rmcx.sweep({PROBLEM}, {{'samples': [100, 1000]}}, repeats=2)": "repeat",
}
PNG = b"\x89PNG"


@pytest.mark.parametrize("call", CALLS)
def test_they_do_without_pandas(call, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = eval(call, {"rmcx": rmcx})
    assert f">{CALLS[call]}</th>" in result._repr_html_() and result.plot()._repr_png_().startswith(PNG)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_pandas()
    with pytest.raises(rmcx.InputError, match="no table"):
        result.to_pandas("nothing")


@pytest.mark.slow
def test_in_a_real_kernel():
    from jupyter_client.manager import run_kernel

    with run_kernel() as client:

        def shown(code):
            messages = []
            reply = client.execute_interactive(code, output_hook=messages.append, timeout=300)
            assert reply["content"]["status"] == "ok", reply["content"]
            (data,) = [message["content"]["data"] for message in messages if "data" in message["content"]]
            return data

        for call, column in CALLS.items():
            assert column in shown(f"import rmcx; result = {call}; result")["text/html"]
            assert base64.b64decode(shown("result.plot()")["image/png"]).startswith(PNG)
            assert f"<th>{column}</th>" in shown("result.to_pandas()")["text/html"]
