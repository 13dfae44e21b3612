"""A steady bead by finite elements on a mesh that follows its surface: references for the bead rows of `validate`.

It shares nothing with the product's regular grid. The bore is 1 across, and the paste's mean speed and plastic
viscosity are 1. Half the strand is cut by planes that come down the bore, fan round a line behind the lip, and go on
along the bed. Velocity is triquadratic and pressure linear in each element. Each pass solves the flow, and then moves
the surface part of the way toward its streamlines. Paste that reaches the bed sticks to it.

There is no tip's face, so a surface that skims it is out of reach. That shows as lost paste: the last figure is the
section's area over the true one, and is within 1 % of 1 in a good answer. It needs NumPy and SciPy.

Usage: fitted_bead.py GAP SPEED YIELD_STRESS INDEX ELEMENTS_ACROSS
"""

import sys
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator
from scipy.linalg import solveh_banded

Array: TypeAlias = NDArray[np.float64]
# Papanastasiou's m, which is the product's default of m U / R = 200.
REGULARISATION = 100.0
# The bulk viscosity that stands for incompressibility, and the height below which a node is on the bed.
PENALTY, TOUCHING = 1e6, 0.004
# The time for which the surface moves in a pass, the count of passes, and how many of the last make the answer.
STEP, PASSES, AVERAGED = 0.1, 100, 15


@dataclass
class Planes:
    """Each holds the y axis's direction and `down`, which points from `origin` toward the outside of the bend."""

    origin: Array
    down: Array
    lip: int

    def points(self, plane: int, depth: Array, y: Array) -> Array:
        return self.origin[plane] + depth[..., None] * self.down[plane] + y[..., None] * np.array([0.0, 1.0, 0.0])


def with_middles(ends: Array) -> Array:
    return np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)


def lay_planes(gap: float, count: int) -> Planes:
    pivot = 0.5 + 0.4 * gap**2
    rises = with_middles(1.2 * np.linspace(1, 0, count + 1) ** 2.5)[:-1]
    angles = with_middles(np.pi / 2 * np.linspace(0, 1, 4 * count + 1) ** 1.5)
    runs = with_middles((4.5 - pivot) * (10 ** np.linspace(0, 1, 2 * count + 1) - 1) / 9)[1:]
    rows = [(0, rise, 0.0) for rise in rises] + [(0, 0, angle) for angle in angles] + [(x, 0, np.pi / 2) for x in runs]
    x, z, angle = np.array(rows).T
    origin = np.stack([pivot + x, 0 * x, gap + z], 1)
    return Planes(origin, np.stack([-np.cos(angle), 0 * x, -np.sin(angle)], 1), len(rises))


def fill_in(rims: Array, count: int) -> Array:
    """All the nodes, by plane, depth and y. A rim's first and last quarter are two sides of a Coons patch."""
    side = 2 * count
    inner, far, outer = rims[:, : side + 1], rims[:, side : 3 * side + 1], rims[:, : 3 * side - 1 : -1]
    a, b = np.linspace(0, 1, 2 * side + 1)[:, None, None], np.linspace(0, 1, side + 1)[:, None]
    between = (1 - a) * inner[:, None] + a * outer[:, None]
    return between + b * (far[:, :, None] - between[:, :, -1:])


def shape_slopes() -> tuple[Array, Array, Array]:
    """At the 27 Gauss points: the 27 shape functions, their slopes, and the weights."""
    at, weights = np.polynomial.legendre.leggauss(3)
    value = np.stack([at * (at - 1) / 2, 1 - at**2, at * (at + 1) / 2], 1)
    slope = np.stack([at - 0.5, -2 * at, at + 0.5], 1)
    by_axis = np.where(np.eye(3)[..., None, None], slope, value)
    slopes = [np.kron(np.kron(first, second), third) for first, second, third in by_axis]
    return np.kron(np.kron(value, value), value), np.stack(slopes, 1), np.kron(np.kron(weights, weights), weights)


def solve_flow(nodes: Array, held: Array, last: Array, yield_stress: float, index: float) -> Array:
    """`held` is NaN where a component is free. Viscosities are those of the `last` flow."""
    numbers = np.arange(nodes[..., 0].size).reshape(nodes.shape[:3])
    ends = product(*(range(0, size - 1, 2) for size in numbers.shape))
    elements = np.array([numbers[i : i + 3, j : j + 3, k : k + 3].ravel() for i, j, k in ends])
    values, slopes, weights = shape_slopes()
    corners = nodes.reshape(-1, 3)[elements]
    jacobians = slopes @ corners[:, None]
    gradients, volumes = np.linalg.inv(jacobians) @ slopes, np.abs(np.linalg.det(jacobians)) * weights
    strain = gradients @ last.reshape(-1, 3)[elements][:, None]
    rate = np.sqrt(0.5 * ((strain + strain.swapaxes(2, 3)) ** 2).sum((2, 3)) + 1e-12)
    plastic = -yield_stress * np.expm1(-REGULARISATION * rate) / rate
    viscosity = np.hypot(rate, 0.1 / REGULARISATION) ** (index - 1) + plastic

    flat = gradients.swapaxes(2, 3).reshape(len(elements), 27, 81)
    pairs = ((flat * (volumes * viscosity)[..., None]).swapaxes(1, 2) @ flat).reshape(-1, 27, 3, 27, 3)
    viscous = pairs.swapaxes(2, 4) + np.einsum("eaibi->eab", pairs)[:, :, None, :, None] * np.eye(3)[:, None, :]
    linear = np.concatenate([np.ones((len(elements), 27, 1)), values @ (corners - corners[:, 13:14])], 2)
    weighted = (linear * volumes[..., None]).swapaxes(1, 2)
    outflow = weighted @ flat
    squeezing = outflow.swapaxes(1, 2) @ np.linalg.solve(weighted @ linear, outflow)
    stiffness = viscous.reshape(-1, 81, 81) + PENALTY * squeezing

    unknowns = (3 * elements[..., None] + np.arange(3)).reshape(-1, 81)
    is_free, given = np.isnan(held).ravel(), np.nan_to_num(held).ravel()
    load = -np.bincount(unknowns.ravel(), (stiffness @ given[unknowns][..., None]).ravel(), given.size)
    rows, columns = np.tril_indices(81)
    entries = stiffness[:, rows, columns] * is_free[unknowns[:, rows]] * is_free[unknowns[:, columns]]
    band = int(unknowns[0, -1]) + 1
    places = unknowns[:, columns] * (band - 1) + unknowns[:, rows]
    banded = np.bincount(places.ravel(), entries.ravel(), band * given.size).reshape(-1, band).T
    banded[0, ~is_free] = 1
    flow = solveh_banded(banded, np.where(is_free, load, given), lower=True, overwrite_ab=True, check_finite=False)
    return np.asarray(flow).reshape(nodes.shape)


def respace(rim: Array) -> Array:
    """Evenly along its length."""
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(rim, axis=0), axis=1) + 1e-9))
    return np.asarray(PchipInterpolator(along, rim)(np.linspace(0, along[-1], len(rim))))


def on_the_bed(planes: Planes, plane: int, rim: Array) -> Array:
    """Draws what lies below the bed back within its plane."""
    return rim - np.minimum(rim[:, 2:], 0) * planes.down[plane] / min(planes.down[plane, 2], -1e-9)


def follow_streamlines(planes: Planes, rims: Array, flow: Array) -> Array:
    velocity = np.concatenate([flow[:, 0], flow[:, 1:-1, -1], flow[:, -1, ::-1]], 1)
    drawn = rims.copy()
    for plane in range(planes.lip + 1, len(rims)):
        normal = np.cross([0, 1, 0], planes.down[plane]) * -1
        way = (velocity[plane - 1] + velocity[plane]) / 2
        way += np.maximum(0.1 * np.linalg.norm(way, axis=1) - way @ normal, 0)[:, None] * normal
        time = ((planes.origin[plane] - drawn[plane - 1]) @ normal / (way @ normal))[:, None]
        carried = respace(on_the_bed(planes, plane, drawn[plane - 1] + way * time))
        drawn[plane] += (carried - drawn[plane]) * STEP / (STEP + np.minimum(time, 3 * STEP))
    return drawn


def first_guess(planes: Planes, gap: float, speed: float, count: int) -> Array:
    """A circle that turns into an ellipse, which the bed cuts."""
    turn, height = np.linspace(0, np.pi, 8 * count + 1), 0.85 * min(gap, speed**-0.5)
    rims = []
    for plane, down in enumerate(planes.down):
        bent = -down[2]
        near, depth = np.interp(bent, [0, 1], [planes.origin[0, 0] - 0.5, gap - height]), 1 + bent * (1.1 * height - 1)
        depth += 0.8 * bent * -down[0]
        rim = planes.points(plane, near + depth * (1 - np.cos(turn)) / 2, np.sin(turn) / 2 / (speed * height) ** bent)
        rims.append(respace(on_the_bed(planes, plane, rim)) if plane > planes.lip else rim)
    return np.array(rims)


def bead(gap: float, speed: float, yield_stress: float, index: float, count: int) -> Array:
    """The width, the height, and the area over that which carries the flow away, by pass."""
    planes = lay_planes(gap, count)
    rims = first_guess(planes, gap, speed, count)
    flow = np.zeros_like(fill_in(rims, count))
    sizes = []
    for _ in range(PASSES):
        nodes = fill_in(rims, count)
        held = np.full_like(nodes, np.nan)
        held[:, :, 0, 1] = 0
        held[0] = np.outer(8 * (nodes[0, ..., :2] ** 2).sum(2) - 2, [0, 0, 1]).reshape(held[0].shape)
        bore = held[: planes.lip + 1]
        bore[:, 0] = bore[:, -1] = bore[:, :, -1] = 0
        held[-1] = held[nodes[..., 2] < TOUCHING] = speed, 0, 0
        flow = solve_flow(nodes, held, flow, yield_stress, index)
        rims = follow_streamlines(planes, rims, flow)
        y, z = rims[-1, :, 1], rims[-1, :, 2]
        sizes.append([2 * y.max(), z.max(), -((y[1:] + y[:-1]) @ np.diff(z)) * speed / (np.pi / 4)])
    return np.array(sizes)


if __name__ == "__main__":
    gap, speed, yield_stress, index, across = map(float, sys.argv[1:])
    last = bead(gap, speed, yield_stress, index, int(across))[-AVERAGED:]
    for name, mean, spread in zip(("width", "height", "area"), last.mean(0), last.std(0), strict=True):
        print(f"{name} {mean:.4f} +- {spread:.4f}")
