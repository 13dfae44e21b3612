"""Repeats the fit of the three constants in src/freeze/mesh/ledges.rs. It needs numpy and scipy.

A case is a periodic stack of two beads of height 1, in two dimensions. Its steady resistance on a few cells, with the
corrections, is compared with that on 20 and 40 cells a layer without them, extrapolated at the corner's order of 4/3.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

# The corner's gain, the loss from spreading, and the corner's gain sideways.
Constants = tuple[float, float, float]


class Stack(NamedTuple):
    widths: tuple[float, float]
    # Of each bead's right side from that of the bead beneath it.
    offsets: tuple[float, float]


STAIRCASES = [
    Stack((width, width), (ledge * width, ledge * width))
    for width in (1, 2, 3)
    for ledge in (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
]
COMBS = [
    Stack((4, width), (-back, forth))
    for width in (1, 2)
    for forth, back in ((1, 1), (1.1, 1.1), (0.5, 2), (0.7, 1.8), (0.2, 0.2))
]
# Rows of cells, their width over their height, and the weight in the fit.
MESHES = [(3, 1.5, 1), (3, 1.0, 1), (6, 1.5, 2), (6, 1.0, 2)]


def corrections(cover: Any, aspect: float, constants: Constants) -> tuple[Any, Any, Any]:
    """Each column's gain and loss, and what is added to the factor on its link to the next."""
    steps = np.diff(cover)
    drop = np.r_[0, np.maximum(steps, 0)] + np.r_[np.maximum(-steps, 0), 0]
    gain = constants[0] * drop**2 / np.maximum(cover, 1e-9)
    return gain, constants[1] * aspect**2 * (1 - cover), constants[2] * aspect * steps**4


def resistance(stack: Stack, rows: int, aspect: float, constants: Constants) -> float:
    height = 1 / rows
    counts = [max(2, round(width * rows / aspect)) for width in stack.widths]
    sizes = [width / count for width, count in zip(stack.widths, counts)]
    cells = np.split(np.arange(sum(counts) * rows), [counts[0] * rows])
    cells = [own.reshape(rows, -1) for own in cells]
    factors = [np.ones((rows, count - 1)) for count in counts]
    # Each is two cells, their conductance, and the jump in potential from one period to the next.
    links: list[tuple[int, int, float, float]] = []
    for lower, upper in ((0, 1), (1, 0)):
        below = np.arange(counts[lower] + 1)[:, None] * sizes[lower]
        above = np.arange(counts[upper] + 1)[None, :] * sizes[upper] + stack.offsets[upper]
        areas = np.minimum(below[1:], above[:, 1:]) - np.maximum(below[:-1], above[:, :-1])
        areas[areas < 1e-9] = 0
        under = corrections(areas.sum(1) / sizes[lower], sizes[lower] / height, constants)
        over = corrections(areas.sum(0) / sizes[upper], sizes[upper] / height, constants)
        conductances = areas / height * (1 + under[0][:, None] + over[0]) / (1 + under[1][:, None] + over[1])
        links += [(cells[lower][-1, i], cells[upper][0, j], conductances[i, j], lower) for i, j in zip(*areas.nonzero())]
        offsets = below[:-1] + sizes[lower] / 2 - above[:, :-1] - sizes[upper] / 2
        smear = (areas / height * offsets**2).sum(0) / (sizes[upper] * height)
        factors[lower][-1] += under[2]
        factors[upper][0] += over[2] - (smear[1:] + smear[:-1]) / 2
    for own, size, factor in zip(cells, sizes, factors):
        links += [(a, b, size / height, 0) for a, b in zip(own[:-1].flat, own[1:].flat)]
        sideways = np.maximum(factor, 0.05) * height / size
        links += [(a, b, link, 0) for a, b, link in zip(own[:, :-1].flat, own[:, 1:].flat, sideways.flat)]

    first, second, conductance, jump = (np.array(column) for column in zip(*links))
    numbers = np.arange(len(links))
    signs = np.r_[np.ones(len(links)), -np.ones(len(links))]
    difference = sparse.csr_matrix((signs, (np.r_[numbers, numbers], np.r_[second, first])))
    matrix = (difference.T @ sparse.diags(conductance) @ difference).tocsc()[1:, 1:]
    potential = np.r_[0, sparse.linalg.spsolve(matrix, -(difference.T @ (conductance * jump))[1:])]
    return float(1 / np.sum(conductance * (difference @ potential + jump) ** 2))


def converged(stack: Stack) -> float:
    coarse, fine = (resistance(stack, rows, 1, (0, 0, 0)) for rows in (20, 40))
    return float(fine + (fine - coarse) / (2 ** (4 / 3) - 1))


def main() -> None:
    stacks = STAIRCASES + COMBS
    exact = np.array([converged(stack) for stack in stacks])

    def errors(constants: Constants, rows: int, aspect: float) -> Any:
        return np.array([resistance(stack, rows, aspect, constants) for stack in stacks]) / exact - 1

    def weighted(constants: Constants) -> Any:
        return np.concatenate([weight * errors(constants, rows, aspect) for rows, aspect, weight in MESHES])

    fitted = optimize.least_squares(weighted, [0.26, 0.3, 0.26]).x
    print("Constants:", fitted.round(2))
    for rows, aspect, _ in MESHES:
        before, after = (100 * np.abs(errors(constants, rows, aspect)).max() for constants in ((0, 0, 0), fitted))
        print(f"{rows} rows of aspect {aspect}: the worst error falls from {before:.1f} % to {after:.1f} %")


if __name__ == "__main__":
    main()
