"""Regions of one value each: denoising by total variation."""

import numpy as np

from unsketch.sensing.images.priors.base import Denoiser, with_shifted

_LINE_WEIGHT = 2.0  # On a line, a jump is paid for once, and not all along an edge.
_DUAL_STEPS = 5  # Each call starts from the last one's dual. Ten steps gained at most 1 dB.


class FewEdges(Denoiser):
    """Minimises the distance to the input, plus ``weight * level`` times each jump's size."""

    name = "total variation"
    weight = 1.0

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__(shape)
        places = np.indices(shape, sparse=True)
        self._has_next = [
            np.broadcast_to(place < side - 1, shape).ravel().astype(np.float32)
            for place, side in zip(places, shape, strict=True)
        ]
        self._dual = [np.zeros(self.size, np.float32) for _ in shape]
        self._steps = _DUAL_STEPS * (1 if len(shape) > 1 else 6)  # Flat runs on a line are long.
        self._weight = self.weight * (1 if len(shape) > 1 else _LINE_WEIGHT)
        self._limits = self._has_next

    def _costs(self, last: np.ndarray) -> list[np.ndarray]:
        """The cost of a jump from each sample to the next, along each axis."""
        return [self._weight * present for present in self._has_next]

    def _jumps(self, x: np.ndarray) -> list[np.ndarray]:
        return [with_shifted(np.subtract, x, x, -stride) for stride in self.strides]

    def _signal(self, noisy: np.ndarray, dual: list[np.ndarray]) -> np.ndarray:
        for flow, stride in zip(dual, self.strides, strict=True):
            noisy = with_shifted(np.add, noisy - flow, flow, stride)
        return noisy

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        """Accelerated projected gradient on the dual, after Beck and Teboulle."""
        mean, rate = noisy.mean(), 0.25 / len(self.shape)
        scaled = ((noisy - mean) / level).astype(np.float32)
        self._limits = self._costs(self._signal(scaled, self._dual))
        floors, ahead = [-limit for limit in self._limits], list(self._dual)
        for step in range(self._steps):
            for axis, flow in enumerate(self._jumps(self._signal(scaled, ahead) * rate)):
                flow += ahead[axis]
                np.maximum(np.minimum(flow, self._limits[axis], out=flow), floors[axis], out=flow)
                ahead[axis] = flow + step / (step + 3) * (flow - self._dual[axis])
                self._dual[axis] = flow
        return self._signal(scaled, self._dual).astype(float) * level + mean

    def freedom(self, noisy: np.ndarray, level: float, denoised: np.ndarray) -> float:
        """One value for each region. A region has a last corner, with a jump along every axis."""
        jumps = [np.abs(flow) >= cost for flow, cost in zip(self._dual, self._limits, strict=True)]
        return float(np.mean(np.all(jumps, axis=0)))


class FlatRegions(FewEdges):
    """The same with large jumps almost free, so that they keep their height. It suits phantoms."""

    name = "flat regions"
    weight = 2.0
    _KNEE = 1.5  # A jump of this many noise levels costs half. From 1 to 4 did about as well.

    def _costs(self, last: np.ndarray) -> list[np.ndarray]:
        return [
            present * (self._weight * self._KNEE) / (np.abs(jumps) + self._KNEE)
            for present, jumps in zip(self._has_next, self._jumps(last), strict=True)
        ]
