"""Loads an experiment from the user's file, and gives it the form of a shipped one. A fault is told by its line."""

import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from matplotlib.figure import Figure

from rmcx.errors import ClusterError, InputError
from rmcx.experiments import contract
from rmcx.experiments.common.base import Outcome
from rmcx.inputs.text import MEGABYTE, read_text
from rmcx.reporting.claims import Claim
from rmcx.reporting.tables import Tables, table
from rmcx.sampling.sampler import Sampler
from rmcx.warning_codes import CodedWarning

_MODULE = "rmcx_own_experiment"
_FUNCTIONS = {"compute": "(p, sampler)", "claims": "(p, tables)", "plot": "(tables)"}
_TABLE_NAME = re.compile(r"\w[\w-]*")


class OwnExperiment:
    def __init__(self, path: Path) -> None:
        self._path, self._module = path, ModuleType(_MODULE)
        self._execute(read_text(path, MEGABYTE))
        self.Parameters: Any = getattr(self._module, "Parameters", None)
        if not (isinstance(self.Parameters, type) and issubclass(self.Parameters, contract.Parameters)):
            raise self._fault("lacks a 'class Parameters(rmcx.Parameters)'. 'rmcx new NAME' writes an example.")
        for name, arguments in _FUNCTIONS.items():
            if not callable(getattr(self._module, name, None)):
                raise self._fault(f"lacks a function {name}{arguments}. 'rmcx new NAME' writes an example.")

    def _execute(self, source: str) -> None:
        """The module is known only meanwhile. Its functions then travel to a cluster by value."""
        self._module.__file__, folder = str(self._path), str(self._path.absolute().parent)
        sys.modules[_MODULE] = self._module
        sys.path.insert(0, folder)
        try:
            with self.blamed():
                exec(compile(source, self._path, "exec"), vars(self._module))
                if hasattr(parameters := getattr(self._module, "Parameters", None), "model_rebuild"):
                    parameters.model_rebuild()  # type: ignore[union-attr]
        finally:
            sys.modules.pop(_MODULE, None)
            sys.path.remove(folder)

    def _fault(self, problem: str, line: int | None = None) -> InputError:
        return InputError(problem, place=f"{self._path}, line {line}" if line else str(self._path))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except (ClusterError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(self._path)]
            if isinstance(error, SyntaxError) and error.filename == str(self._path):
                raise self._fault(f"{type(error).__name__}: {error.msg}", error.lineno) from error
            if isinstance(error, InputError) and not lines:
                raise
            text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise self._fault(text, lines[-1] if lines else None) from error

    def _wrong_result(self, function: str, wanted: str) -> InputError:
        code = getattr(getattr(self._module, function), "__code__", None)
        return self._fault(f"{function} must return {wanted}.", code and code.co_firstlineno)

    def _tables(self, returned: Any) -> Tables:
        wanted = "a dict of tables by name, each a dict of columns of numbers or text, of one length"
        try:
            tables = {
                name: table(**{str(key): column for key, column in data.items()}) for name, data in returned.items()
            }
        except (AttributeError, TypeError, ValueError):
            raise self._wrong_result("compute", wanted) from None
        if not all(data and all(column.dtype.kind in "biufU" for column in data.values()) for data in tables.values()):
            raise self._wrong_result("compute", wanted)
        if not all(
            isinstance(name, str) and _TABLE_NAME.fullmatch(name) and name.casefold() != "claims" for name in tables
        ):
            raise self._wrong_result("compute", "tables whose names are single words, other than 'claims'")
        return tables

    def compute(self, parameters: Any, sampler: Sampler) -> Outcome:
        warnings: list[CodedWarning] = []
        with self.blamed():
            tables = self._tables(self._module.compute(parameters, contract.Samples(sampler, warnings)))
            claims = self._module.claims(parameters, tables)
            claims = list(claims) if hasattr(claims, "__iter__") and not isinstance(claims, Mapping) else [claims]
        if not all(isinstance(each, Claim) for each in claims) or len({each.claim for each in claims}) < len(claims):
            raise self._wrong_result("claims", "a list of what rmcx.claim gives, each with its own name")
        return Outcome(tables, claims, warnings=warnings)

    def plot(self, tables: Tables) -> Figure:
        with self.blamed():
            if not isinstance(figure := self._module.plot(tables), Figure):
                raise self._wrong_result("plot", "a Matplotlib figure")
            figure.draw_without_rendering()  # a faulty label fails only now
        return figure
