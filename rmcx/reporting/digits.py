"""Numbers for people to read."""

import math

from rmcx.reporting.claims import Claim


def digits_for(value: float | None, error: float | None) -> str:
    """`value` down to the second significant digit of `error`."""
    if value is None or math.isnan(value):
        return ""
    if not error or not math.isfinite(error) or not math.isfinite(value):
        return f"{value:.10g}"
    last = math.floor(math.log10(error)) - 1
    first = math.floor(math.log10(max(abs(value), error)))
    if -5 < first < 7 and last <= 0:
        return f"{value:.{min(-last, 15 - first)}f}"
    return f"{value:.{min(first - last, 15)}e}"


def claim_numbers(claim: Claim) -> tuple[str, str, str, str]:
    """The paper's value, the expected one, ours, and its standard error. Any of them may be empty."""
    digits = 10 if claim.paper is not None and float(f"{claim.paper:.7g}") != claim.paper else 7

    def plain(value: float | None) -> str:
        if value is None or math.isnan(value):
            return ""
        if value % 1 == 0 and abs(value) < 1e15:
            return str(int(value))
        return f"{value:.{digits if abs(value) > 1e-3 else 3}g}"

    if not claim.stderr > 0:
        return plain(claim.paper), plain(claim.expected), plain(claim.measured), ""
    return plain(claim.paper), plain(claim.expected), digits_for(claim.measured, claim.stderr), f"{claim.stderr:.2g}"
