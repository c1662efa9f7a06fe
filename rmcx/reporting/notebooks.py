"""What results offer in a notebook: data frames, and a page of HTML."""

import html
from collections.abc import Iterable
from typing import Any

from rmcx.errors import InputError, suggest
from rmcx.reporting.exhibits import Exhibit, as_html
from rmcx.reporting.tables import Tables

_MOST_ROWS = 30


def data_frame(tables: Tables, name: str) -> Any:
    if name not in tables:
        raise InputError(f"there is no table '{name}'. {suggest(str(name), tables)}")
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas. The same columns are in `tables`.") from None
    return pandas.DataFrame(tables[name]).infer_objects()


def page(exhibits: Iterable[Exhibit], warnings: Iterable[str], notes: Iterable[str] = ()) -> str:
    parts = [as_html(exhibit.shortened(_MOST_ROWS)) for exhibit in exhibits]
    parts += [f"<p><b>Warning:</b> {html.escape(text)}</p>\n" for text in warnings]
    return "".join([*parts, *(f"<p><small>{html.escape(text)}</small></p>\n" for text in notes)])
