"""Warnings as values with a code. Logic and tests read the code, and never the text. `docs/warnings.md` lists them."""

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple


class Code(StrEnum):
    # The tolerance was not reached.
    TOO_MANY_SAMPLES = "too-many-samples"
    BIAS_ABOVE_TOLERANCE = "bias-above-tolerance"
    NEAR_ZERO = "near-zero"
    INTERVAL_WIDENED = "interval-widened"
    NOT_CONVERGED = "not-converged"

    # The interval may be too narrow.
    HEAVY_TAILS = "heavy-tails"
    EQUAL_SAMPLES = "equal-samples"
    FEW_SAMPLES = "few-samples"
    UNSEEN_FEATURE = "unseen-feature"
    UNRESOLVED_EVENTS = "unresolved-events"
    DIVERGENCE = "divergence"
    INFINITE_VARIANCE = "infinite-variance"
    INFINITE_KURTOSIS = "infinite-kurtosis"
    BIAS_NOT_SMALL = "bias-not-small"
    INCONSISTENT_LEVELS = "inconsistent-levels"
    WALKS_ESCAPED = "walks-escaped"

    # A method or its setting does not suit the problem.
    SMALL_SIGMA = "small-sigma"
    UNSTABLE_STEP = "unstable-step"
    STIFF_SYSTEM = "stiff-system"
    GROWING_WEIGHTS = "growing-weights"
    INTERPOLATION_ERROR = "interpolation-error"
    FINITE_ELEMENT_ERROR = "finite-element-error"
    SCHEME_BIAS = "scheme-bias"
    DENSE_CELLS = "dense-cells"

    # The problem may not be the one that was meant.
    DIFFUSION_JUMPS = "diffusion-jumps"
    ROUNDING_DECIDES = "rounding-decides"

    # The run and its files.
    CANNOT_RESUME = "cannot-resume"
    OTHER_VERSION = "other-version"
    DAMAGED_CHECKPOINT = "damaged-checkpoint"
    UNWRITABLE_CHECKPOINT = "unwritable-checkpoint"
    UNUSED_SAMPLES = "unused-samples"
    NO_WORKERS = "no-workers"
    FILE_RENAMED = "file-renamed"
    PLOT_FAILED = "plot-failed"
    CLAIM_FAILED = "claim-failed"
    UNCODED = "uncoded"  # read from a file of 0.3.0 or earlier


class CodedWarning(NamedTuple):
    code: Code
    text: str

    def prefixed(self, words: str) -> "CodedWarning":
        return CodedWarning(self.code, words + self.text)


def without(warnings: Iterable[CodedWarning], *codes: Code) -> list[CodedWarning]:
    return [warning for warning in warnings if warning.code not in codes]


def as_lists(warnings: Sequence[CodedWarning]) -> dict[str, Any]:
    """Their public form, in JSON and in a `Solution`, a `Run` or a `Sweep`: a list of texts and a list of codes."""
    return {"warnings": [each.text for each in warnings], "warning_codes": [each.code.value for each in warnings]}


def from_lists(record: Mapping[str, Any]) -> list[CodedWarning]:
    texts = record["warnings"]
    codes = record.get("warning_codes") or [Code.UNCODED] * len(texts)
    return [CodedWarning(Code(code), text) for code, text in zip(codes, texts, strict=True)]
