"""Laying out a period's nodes: concentrated at the value's kinks, and in a boundary layer."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from lib import pde
from lib._base.checks import Array, Shaped
from lib.engine.grid.domains import Domain
from lib.engine.grid.periods import NARROWEST
from lib.timeline import Event

# These three were found by trial, for the least work on the drawn contracts of the benchmarks.
_PLAIN_LENGTH = 6.5  # of a domain in the stretched coordinate; a longer one gets more intervals
_CONCENTRATION = 1.2  # the width of the fine region about a kink, in standard deviations
_WIDEST = 2.0  # in ln S: however large the deviation, a payoff has e^x in it


class Kink(NamedTuple):
    """A kink or a jump in the value, which diffusion has since smoothed over a `width` in ln S."""

    spot: float
    width: float = 0.0

    def before(self, event: Event) -> "Kink":
        """Where it lies just before the event."""
        spot = float(event.restored(self.spot))
        width = math.log(event.restored(self.spot * math.exp(self.width)) / spot)
        return Kink(spot, width if width > NARROWEST else 0.0)  # too thin for nodes, it is sharp

    def scale(self, domain: Domain) -> float:
        """The width of the fine region about it: as it is now or, if sharp, as it will be.

        A minor kink costs an error in proportion to its spot times h^2, so h can be larger.
        """
        sparser = math.sqrt(max(domain.minor_below / self.spot, 1))
        return _CONCENTRATION * sparser * (self.width or domain.spread.deviation)


class Resolution(NamedTuple):
    """The `intervals` of a plain grid, in a sequence that doubles from the `first`."""

    intervals: int
    first: int

    def scaled(self, share: float, at_least: int = 2) -> int:
        """About that share of the intervals, rounded so that it doubles exactly as they do."""
        return max(math.ceil(share * self.first - 1e-9), at_least) * self.intervals // self.first


def sharpest(kinks: list[Kink], domain: Domain) -> list[Kink]:
    """The kinks that need a fine region of their own, since no sharper one lies beside them."""
    kept: list[Kink] = []
    for kink in sorted(kinks, key=lambda kink: kink.scale(domain) * (2 if kink.width else 1)):
        if all(abs(math.log(kink.spot / other.spot)) > 2 * kink.scale(domain) for other in kept):
            kept.append(kink)
    return kept


def grid_for(
    domain: Domain, kinks: list[Kink], sharp: list[float], resolution: Resolution
) -> pde.Grid:
    """Nodes concentrated in the boundary layer, and about each of the `kinks` outside it."""
    lower, upper, layer, frame = domain.lower, domain.upper, domain.layer, domain.frames[0].frame
    centres = []
    if layer:  # a sharp kink is averaged over a few nodes, which must fit before the boundary
        gaps = [abs(float(x)) for x in map(frame.coordinate, sharp) if lower < x < upper]
        layer = min([layer, _WIDEST, *(gap for gap in gaps if gap > 1e-4 * layer)])
        centres.append((0.0, layer))
    for kink in kinks:
        x, scale = float(frame.coordinate(kink.spot)), min(kink.scale(domain), _WIDEST)
        in_the_layer = layer is not None and max(layer, abs(x)) <= 2 * scale
        if lower - 2 * scale < x < upper + 2 * scale and not in_the_layer:
            centres.append((min(max(x, lower), upper), scale))
    centres = centres or [((lower + upper) / 2, _WIDEST)]
    length = sum(math.asinh((upper - x) / w) - math.asinh((lower - x) / w) for x, w in centres)
    intervals = resolution.scaled(max(length / _PLAIN_LENGTH, 1))
    alone = [pde.stretched_grid(lower, upper, intervals, x, 1 / width) for x, width in centres]
    if len(alone) == 1:
        return alone[0]
    guide = _Concentrated(np.sort(np.concatenate([g.nodes for g in alone])), 0.0, centres=centres)
    y, spacing = np.linspace(guide.y(lower), guide.y(upper), intervals + 1, retstep=True)
    nodes: Array = np.array(guide.x(y))
    nodes[0], nodes[-1] = lower, upper
    return _Concentrated(nodes, float(spacing), centres=centres)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Concentrated(pde.Grid):
    """A grid with several centres: y is the sum of arcsinh((x - centre) / width) over them."""

    centres: list[tuple[float, float]]  # each with its width
    _follows_map = True

    def y(self, x: Shaped) -> Shaped:
        return reduce(np.add, (np.arcsinh((x - centre) / width) for centre, width in self.centres))

    def x(self, y: Shaped) -> Shaped:
        x: Any = np.interp(y, self.y(self.nodes), self.nodes)
        for _ in range(3):  # Newton's method, which from so near a start reaches rounding
            x -= (self.y(x) - y) / sum(1 / np.hypot(x - c, width) for c, width in self.centres)
        return x

    def metrics(self) -> tuple[Array, Array]:
        centres, widths = np.transpose(self.centres)[:, :, None]
        gaps = self.nodes - centres
        slopes = 1 / np.hypot(gaps, widths)
        x_y = 1 / slopes.sum(axis=0)
        return x_y, (gaps * slopes**3).sum(axis=0) * x_y**3
