"""The first four moments of a stream of samples, in float64 and in constant memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rmcx.arrays import Array, Indices, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import add_in_any_order, widely
from rmcx.compiling.vector_math import bits_of

_LEAST_SCALE = 1e-305  # samples that differ by less count as equal, since its inverse would overflow


@dataclass(frozen=True)
class Moments:
    """Count, mean, population standard deviation, skewness and kurtosis, stacked along the first axis of `data`.

    The higher moments are kept standardised, so that samples of size 1e200 or 1e-200 neither overflow nor vanish.
    Indexing selects points and columns. Where all samples are equal, `spread`, `skewness` and `kurtosis` are 0.
    """

    data: Array

    @classmethod
    def empty(cls, *shape: int) -> "Moments":
        return cls(np.zeros((5, *shape)))

    @classmethod
    def of(cls, samples: Array, counts: Array | None = None) -> "Moments":
        """Shape (groups, columns), from `samples` (n, columns) whose rows come in runs of length `counts`."""
        counts = np.array([len(samples)]) if counts is None else counts
        moments = cls.empty(len(counts), samples.shape[1])
        _summarise(np.require(samples.T, float, ["C", "W"]), np.array(counts, np.int64), moments.data.reshape(5, -1))
        return moments

    def __getitem__(self, index: Any) -> "Moments":
        return Moments(self.data[:, *index] if isinstance(index, tuple) else self.data[:, index])

    @property
    def count(self) -> Array:
        return self.data[0]

    @property
    def mean(self) -> Array:
        return self.data[1]

    @property
    def spread(self) -> Array:
        return self.data[2]

    @property
    def skewness(self) -> Array:
        return self.data[3]

    @property
    def kurtosis(self) -> Array:
        return self.data[4]

    @property
    def deviation(self) -> Array:
        """The sample standard deviation; NaN for fewer than two samples."""
        return self.spread * np.sqrt(self.count / np.where(self.count > 1, self.count - 1, np.nan))

    @property
    def variance(self) -> Array:
        return self.deviation**2

    @property
    def stderr(self) -> Array:
        return self.deviation / np.sqrt(np.maximum(self.count, 1))

    @property
    def variance_stderr(self) -> Array:
        return self.variance * np.sqrt(np.maximum(self.kurtosis - 1, 0) / np.maximum(self.count, 1))

    def merge(self, other: "Moments") -> "Moments":
        """The moments of both sets of samples together, which have one shape. The client does this once per chunk."""
        count, gap = self.count + other.count, other.mean - self.mean
        with np.errstate(all="ignore"):  # the entries in which that matters are replaced below
            p, q = self.count / count, other.count / count
            unit = np.maximum(np.maximum(self.spread, other.spread), np.abs(gap))
            m2, m3, m4 = self._central(p, -q * gap, unit) + other._central(q, p * gap, unit)
            shape = np.where(unit > 0, [unit * np.sqrt(m2), m3 / m2 / np.sqrt(m2), m4 / (m2 * m2)], self.data[2:])
            both = np.concatenate([[count, self.mean + q * gap], shape])
        return Moments(np.where(self.count == 0, other.data, np.where(other.count > 0, both, self.data)))

    def _central(self, share: Array, offset: Array, unit: Array) -> Array:
        """Their `share` of the second to fourth moments, in `unit`s, about their mean less `offset`."""
        d, s = offset / unit, self.spread / unit
        c2, c3, c4 = s * s, self.skewness * s * s * s, self.kurtosis * (s * s) * (s * s)
        return share * np.array([c2 + d * d, c3 + d * (3 * c2 + d * d), c4 + d * (4 * c3 + d * (6 * c2 + d * d))])


@kernel
def _summarise(columns: Rows, counts: Indices, out: Rows) -> None:
    """The samples' `columns` are rows here. `out` has an entry per group and column."""
    for column in range(len(columns)):
        stop = 0
        for group in range(len(counts)):
            n, entry = counts[group], group * len(columns) + column
            x, stop = columns[column, stop:], stop + n
            if not n:
                continue
            total, largest = 0.0, 0
            for i in range(widely(n)):
                shifted = x[i] - x[0]  # so that equal samples give exactly their value
                total = add_in_any_order(total, shifted)
                largest = max(largest, bits_of(abs(shifted)))  # as bits, since that is vectorised
            mean, scale = x[0] + total / n, np.int64(largest).view(np.float64)
            out[0, entry], out[1, entry] = n, mean
            if scale > _LEAST_SCALE:
                m2 = m3 = m4 = 0.0
                inverse = 1 / scale
                for i in range(n):
                    d = (x[i] - mean) * inverse
                    m2, m3 = add_in_any_order(m2, d * d), add_in_any_order(m3, d * d * d)
                    m4 = add_in_any_order(m4, d * d * (d * d))
                out[2, entry] = scale * np.sqrt(m2 / n)
                out[3, entry] = m3 / m2 / np.sqrt(m2 / n)
                out[4, entry] = n * m4 / (m2 * m2)
