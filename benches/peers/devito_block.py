"""Enthalpy updates per second on a solid block, in Devito with OpenMP.

Usage: devito_block.py CELLS_PER_SIDE STEPS. It prints the best rate of two ways to write the update.
"""

import sys
from typing import Any

import numpy as np
from devito import Eq, Function, Grid, Max, Min, Operator, TimeFunction, configuration

# Enthalpy is in units of the latent heat, and diffusivities are times the step over the cell's size squared.
SOLID, LIQUID, MOLTEN = 0.15, 0.1, 1.0


def potential(enthalpy: Any) -> Any:
    return SOLID * Min(enthalpy, 0.0) + LIQUID * Max(enthalpy - MOLTEN, 0.0)


def rate(side: int, steps: int, stores_potential: bool) -> float:
    grid = Grid(shape=(side,) * 3, extent=(side - 1.0,) * 3, dtype=np.float32)
    x, y, z = grid.dimensions

    def laplacian(field: Any, law: Any) -> Any:
        neighbours = [field.subs(axis, axis + way * axis.spacing) for axis in (x, y, z) for way in (-1, 1)]
        return sum(law(neighbour) for neighbour in neighbours) - 6 * law(field)

    if stores_potential:
        enthalpy = Function(name="enthalpy", grid=grid, space_order=0)
        stored = TimeFunction(name="stored", grid=grid, space_order=1)
        stored.data_with_halo[:] = -SOLID * 0.2
        stored.data[:] = LIQUID * 0.1
        update = [
            Eq(enthalpy, enthalpy + laplacian(stored, lambda value: value)),
            Eq(stored.forward, potential(enthalpy)),
        ]
    else:
        enthalpy = TimeFunction(name="enthalpy", grid=grid, space_order=1)
        enthalpy.data_with_halo[:] = -0.2
        update = [Eq(enthalpy.forward, enthalpy + laplacian(enthalpy, potential))]
    enthalpy.data[:] = 1.1

    operator = Operator(update)
    operator.apply(time_M=1)
    timings = operator.apply(time_M=steps - 1)
    if not (np.isfinite(enthalpy.data).all() and enthalpy.data.min() < 1.0):
        raise SystemExit("the block did not cool")
    seconds = sum(section.time for section in timings.values())
    return float(side**3 * steps / seconds)


def main() -> None:
    configuration["language"] = "openmp"
    configuration["log-level"] = "ERROR"
    side, steps = (int(argument) for argument in sys.argv[1:3])
    rates = [rate(side, steps, stores_potential) for stores_potential in (False, True)]
    print(max(rates))


if __name__ == "__main__":
    main()
