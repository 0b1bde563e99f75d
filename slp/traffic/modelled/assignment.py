"""User-equilibrium assignment by the bi-conjugate Frank-Wolfe method (Mitradjieva and Lindberg, 2013).

Link time is t = t₀·(1 + b·(v/c)^p). The equilibrium minimises the sum of its integrals over all links.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from geopandas import GeoDataFrame
from scipy.optimize import brentq

from slp.graph import Floats
from slp.network.paths import Router


@dataclass(frozen=True)
class Delay:
    """How each link's cost grows with its flow."""

    free_time_s: Floats
    capacity_vph: Floats
    factor: Floats
    power: Floats
    toll_s: Floats

    @classmethod
    def of(cls, links: GeoDataFrame) -> Self:
        names = ("free_time_s", "capacity_vph", "bpr_factor", "bpr_power", "toll_s")
        return cls(*(links[name].to_numpy() for name in names))

    def time_s(self, flow: Floats) -> Floats:
        return self.free_time_s * (1 + self.factor * (flow / self.capacity_vph) ** self.power)

    def cost_s(self, flow: Floats) -> Floats:
        return self.time_s(flow) + self.toll_s

    def slope(self, flow: Floats) -> Floats:
        load = np.maximum(flow, 1e-9) / self.capacity_vph
        return self.free_time_s * self.factor * self.power * load ** (self.power - 1) / self.capacity_vph


@dataclass(frozen=True)
class Equilibrium:
    """Link flows, and the share of total cost that drivers could still save by changing route."""

    flow_vph: Floats
    gap: float


def dot(one: Floats, other: Floats) -> float:
    """Unlike `@`, whose threads add in any order, this gives the same sum on any number of cores."""
    return float(np.einsum("i,i", one, other))


def assign(router: Router, delay: Delay, volume_vph: Floats, gap: float, max_rounds: int) -> Equilibrium:
    """Return the equilibrium of the router's pairs, to the relative gap or the limit on rounds."""
    flow = router.load(delay.cost_s(np.zeros_like(delay.toll_s)), volume_vph)[0]
    targets: list[Floats] = []
    step = 0.0
    for done in range(max_rounds + 1):
        cost = delay.cost_s(flow)
        shortest = router.load(cost, volume_vph)[0]
        reached = dot(cost, flow - shortest) / max(dot(cost, flow), 1e-12)
        if reached <= gap or done == max_rounds:
            break
        target = _conjugate(flow, shortest, targets, step, delay.slope(flow))
        if dot(cost, target - flow) >= 0:
            target, targets = shortest, []
        step = _best_step(delay, flow, target)
        flow = (1 - step) * flow + step * target
        targets = [target, *targets[:1]] if step < 1 - 1e-6 else []
    return Equilibrium(flow, max(reached, 0.0))


def _conjugate(flow: Floats, shortest: Floats, targets: list[Floats], step: float, slope: Floats) -> Floats:
    """Mix the all-or-nothing flows with the last two targets, so as not to undo the last two moves."""
    if not targets:
        return shortest

    def ratio(direction: Floats, above: Floats, below: Floats) -> float:
        divisor = dot(direction * slope, below)
        return dot(direction * slope, above) / divisor if divisor else 0.0

    last, earlier = targets[0], targets[-1]
    older_share = max(0.0, -ratio(step * last + (1 - step) * earlier - flow, shortest - flow, earlier - last))
    last_share = max(0.0, -ratio(last - flow, shortest - flow, last - flow) + older_share * step / (1 - step))
    return (shortest + last_share * last + older_share * earlier) / (1 + last_share + older_share)


def _best_step(delay: Delay, flow: Floats, target: Floats) -> float:
    moved = flow != target
    delay, flow, target = (
        Delay(*(values[moved] for values in vars(delay).values())),
        flow[moved],
        target[moved],
    )

    def derivative(step: float) -> float:
        return float((delay.cost_s((1 - step) * flow + step * target) * (target - flow)).sum())

    if derivative(0.0) >= 0:
        return 0.0
    return 1.0 if derivative(1.0) <= 0 else brentq(derivative, 0.0, 1.0, xtol=1e-9)
