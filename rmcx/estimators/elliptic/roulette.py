"""Russian roulette ends the walks whose weight has faded, without bias: one in four goes on, four times as heavy."""

from rmcx.arrays import FloatRow
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.wavefront.streams import Streams, uniform

FADED = 1e-4  # so small a weight that the roulette adds no variance to speak of
_SURVIVAL = 0.25


@kernel
def roulette(
    weight: FloatRow, score: FloatRow, margin: FloatRow, faded: float, baseline: float, streams: Streams, n: int
) -> None:
    """For the weights below `faded`. A walker that loses gets the weight 0, and a `margin` that retires it.

    The change of weight is made up for as if u were `baseline`. Any value will do, and a good one takes out the noise.
    """
    faint = 0
    for w in range(widely(n)):
        faint += abs(weight[w]) < faded
    for w in range(n if faint else 0):
        if abs(weight[w]) < faded:
            kept = weight[w] / _SURVIVAL if uniform(streams, 0) < _SURVIVAL else 0.0
            score[w] += (weight[w] - kept) * baseline
            weight[w], margin[w] = kept, margin[w] if kept else -1.0
