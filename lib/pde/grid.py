"""Where the nodes lie, in space and in time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lib._base.checks import Array, Real, Shaped, choice, count, real

MAX_INTERVALS = 5_000_000
MAX_STEPS = 5_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes x_0 < ... < x_N that are `spacing` apart in a computational coordinate y.

    x = centre + sinh(stretching y) / stretching, which is centre + y when `stretching` is 0.
    So `spacing` is the distance between nodes at the centre, and about 1 / `stretching` is the
    width of the fine region. Build one with `uniform_grid` or `stretched_grid`. Nodes that do not
    follow this map, as those of `grid_from`, are used as they lie.
    """

    nodes: Array
    spacing: float
    centre: float = 0.0
    stretching: float = 0.0

    @property
    def intervals(self) -> int:
        """N, one less than the number of nodes."""
        return self.nodes.size - 1

    def x(self, y: Shaped) -> Shaped:
        """The point whose computational coordinate is y."""
        kappa = self.stretching
        return self.centre + (np.sinh(kappa * y) / kappa if kappa else y)

    def y(self, x: Shaped) -> Shaped:
        """The computational coordinate of x."""
        kappa = self.stretching
        return np.arcsinh(kappa * (x - self.centre)) / kappa if kappa else x - self.centre

    def metrics(self) -> tuple[Array, Array]:
        """dx/dy and d2x/dy2 at the nodes."""
        sinh = self.stretching * (self.nodes - self.centre)
        return np.sqrt(1 + sinh**2), self.stretching * sinh

    @property
    def has_metrics(self) -> bool:
        """Whether `spacing` and `metrics` describe the nodes. A subclass's own are trusted."""
        return type(self).metrics is not Grid.metrics or self._follows_map

    def number(self, x: float) -> float:
        """Where x lies, counted in nodes: 2.5 is midway in y between x_2 and x_3."""
        if self._follows_map:
            return float(self.y(x) - self.y(self.nodes[0])) / self.spacing
        return self._curve.solve(x, extrapolate=False)[0]

    def point(self, number: Real) -> Real:
        """The x that has this `number`, which may lie a little beyond the ends."""
        if self._follows_map:
            return self.x(self.y(self.nodes[0]) + self.spacing * number)
        return self._curve(number)

    @cached_property
    def _curve(self) -> Any:
        """A smooth, increasing curve through the nodes, as a function of their numbers."""
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(np.arange(self.nodes.size), self.nodes)

    @cached_property
    def _follows_map(self) -> bool:
        y = self.y(self.nodes)
        return bool(abs(y[1:] - y[:-1] - self.spacing).max() <= 1e-6 * self.spacing)


def grid_from(nodes: ArrayLike) -> Grid:
    """A grid on any increasing nodes. Its `spacing` is the least between them.

    Differences take their weights from Taylor's series on these very nodes. For a scheme to keep
    its order, the spacing should change smoothly, or abruptly at only a few nodes.

    >>> import numpy as np
    >>> from lib import pde
    >>> pde.grid_from(np.r_[0:80:5, 80:120:1, 120:401:10]).intervals
    84
    """
    x: Array = np.asarray(real("nodes", nodes, array=True))
    if x.ndim != 1 or x.size < 3 or (x[1:] <= x[:-1]).any():
        raise ValueError("nodes must be three or more numbers that increase: np.unique sorts them")
    count("the number of intervals", x.size - 1, at_most=MAX_INTERVALS)
    return Grid(x, float(np.diff(x).min()))


def uniform_grid(
    lower: float, upper: float, intervals: int, strike: float | None = None, placement: str = "free"
) -> Grid:
    """Equally spaced nodes. `strike` (as an x) and `placement` are as in `stretched_grid`.

    >>> from lib import pde
    >>> pde.uniform_grid(0, 30, 4, strike=10, placement="node").nodes
    array([ 0., 10., 20., 30., 40.])
    """
    if strike is None and placement != "free":
        raise ValueError(f"placement={placement!r} needs the strike: pass its x as strike")
    return stretched_grid(
        lower, upper, intervals, lower if strike is None else strike, 0.0, placement
    )


def stretched_grid(
    lower: float,
    upper: float,
    intervals: int,
    centre: float,
    stretching: float,
    placement: str = "free",
) -> Grid:
    """Nodes that crowd about `centre`, usually the strike, by the sinh map of `Grid`.

    `placement` leaves the centre "free", or puts it on a "node" or "midway" between two. The last
    two widen the spacing as little as they can, so the upper end moves out beyond `upper`.

    >>> from lib import pde
    >>> pde.stretched_grid(0, 200, 4, centre=100, stretching=0.1).nodes.round()
    array([  0.,  79., 100., 121., 200.])
    """
    lower, centre = real("lower", lower), real("centre", centre)
    upper = real("upper", upper, above=lower)
    stretching = real("stretching", stretching, at_least=0)
    intervals = count("intervals", intervals, at_least=2, at_most=MAX_INTERVALS)
    choice("placement", placement, ("free", "node", "midway"))
    mapping = Grid(np.empty(0), 0.0, centre, stretching)
    start = mapping.y(lower)
    spacing = (mapping.y(upper) - start) / intervals
    if placement != "free":
        below: int = math.floor(-start / spacing + 1e-9)  # rounding must not cost an interval
        if not 1 <= below < intervals:
            raise ValueError(
                f"placement={placement!r} needs the strike or centre ({centre:g}) inside the "
                "grid, an interval or more from its lower end: add intervals or move the ends"
            )
        spacing = -start / (below if placement == "node" else below - 0.5)
    nodes = mapping.x(start + spacing * np.arange(intervals + 1.0))
    nodes[0], nodes[-1] = lower, upper if placement == "free" else nodes[-1]
    if placement == "node":
        nodes[below] = centre  # exactly: a digital's value there must not hang on rounding
    if not (nodes[1:] > nodes[:-1]).all():
        raise ValueError("the nodes coincide in floating point: use less stretching or intervals")
    return Grid(nodes, float(spacing), centre, stretching)


def far_boundary(strike: float, volatility: float, maturity: float, multiple: float = 3.0) -> float:
    """An upper end in S: `multiple` strikes, or more if the density of ln S has not fallen to 1%.

    This is the rule of Hayford (2014). It ignores the drift.

    >>> from lib import pde
    >>> round(pde.far_boundary(strike=100, volatility=0.6, maturity=1.0))
    618
    """
    width = real("volatility", volatility, at_least=0) * real("maturity", maturity, above=0) ** 0.5
    reach = math.exp(width * math.sqrt(2 * math.log(100)))
    return float(real("strike", strike, above=0) * max(real("multiple", multiple, above=1), reach))


def graded_times(maturity: float, steps: int, power: float = 2.0) -> Array:
    """Levels tau_n = maturity (n / steps)^power: short steps near expiry, where u is rough.

    >>> from lib import pde
    >>> pde.graded_times(maturity=1.0, steps=4)
    array([0.    , 0.0625, 0.25  , 0.5625, 1.    ])
    """
    steps = count("steps", steps, at_most=MAX_STEPS)
    fractions = np.arange(steps + 1) / steps
    return real("maturity", maturity, above=0) * fractions ** real("power", power, above=0)
