"""The first four moments of a stream of samples, in float64 and in constant memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rmcx.sampling.arrays import Array
from rmcx.sampling.jit import kernel
from rmcx.sampling.kernels import Kernel, Loop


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
        summarise = Kernel(_summarise, np.ascontiguousarray(counts, np.int64))
        return cls(summarise.compute(np.ascontiguousarray(samples, float)))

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
        """The moments of both sets of samples together."""
        count = self.count + other.count
        shares = self.count / np.maximum(count, 1), other.count / np.maximum(count, 1)
        gap = np.where(self.count * other.count > 0, other.mean - self.mean, 0.0)
        mean = np.where(self.count > 0, self.mean + shares[1] * gap, other.mean)
        scale = np.maximum(np.maximum(self.spread, other.spread), np.abs(gap))
        unit = np.where(scale > 0, scale, 1.0)
        m2 = m3 = m4 = np.zeros_like(mean)
        for part, share, offset in ((self, shares[0], -shares[1] * gap), (other, shares[1], shares[0] * gap)):
            d, s = offset / unit, part.spread / unit
            c2, c3, c4 = s**2, part.skewness * s**3, part.kurtosis * s**4
            m2 = m2 + share * (c2 + d**2)
            m3 = m3 + share * (c3 + 3 * d * c2 + d**3)
            m4 = m4 + share * (c4 + 4 * d * c3 + 6 * d**2 * c2 + d**4)
        divisor = np.where(m2 > 0, m2, 1.0)
        return Moments(np.stack([count, mean, scale * np.sqrt(m2), m3 / divisor**1.5, m4 / divisor**2]))


def _summarise() -> Loop:
    @kernel
    def loop(rng: Any, samples: Array, counts: Array) -> Array:
        out = np.zeros((5, len(counts), samples.shape[1]))
        stop = 0
        for group, n in enumerate(counts):
            start, stop = stop, stop + n
            for column in range(samples.shape[1] if n else 0):
                x = samples[start:stop, column]
                total = scale = 0.0
                for i in range(n):
                    total += x[i] - x[0]  # shifted, so that equal samples give exactly their value
                    scale = max(scale, abs(x[i] - x[0]))
                mean = x[0] + total / n
                out[0, group, column], out[1, group, column] = n, mean
                if scale > 1e-305:
                    m2 = m3 = m4 = 0.0
                    inverse = 1 / scale
                    for i in range(n):
                        d = (x[i] - mean) * inverse
                        m2, m3, m4 = m2 + d * d, m3 + d * d * d, m4 + d * d * (d * d)
                    out[2, group, column] = scale * np.sqrt(m2 / n)
                    out[3, group, column] = m3 / m2 / np.sqrt(m2 / n)
                    out[4, group, column] = n * m4 / (m2 * m2)
        return out

    return loop
