"""OpenFOAM's cases: a cube that freezes, and a power-law paste in a square duct."""

import os
import re
import shutil
from pathlib import Path

import problems
from measuring import Cost, measure

os.environ.setdefault("WM_PROJECT_DIR", "/usr/share/openfoam")
# In the order of blockMesh's vertices: the low and the high end of x, y and z.
FACES = ["(0 4 7 3)", "(1 2 6 5)", "(0 1 5 4)", "(3 7 6 2)", "(0 3 2 1)", "(4 5 6 7)"]


def write(case: Path, name: str, body: str, kind: str = "dictionary") -> None:
    path = case / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{body}\n")


def write_field(case: Path, name: str, dimensions: str, value: str, patches: dict[str, str]) -> None:
    boundary = " ".join(f"{patch} {{ {condition} }}" for patch, condition in patches.items())
    body = f"dimensions [{dimensions}]; internalField uniform {value}; boundaryField {{ {boundary} }}"
    write(case, f"0/{name}", body, "volVectorField" if "(" in value else "volScalarField")


def write_control(case: Path, end: float, step: float, steps_per_write: int) -> None:
    body = f"""startFrom latestTime; stopAt endTime; endTime {end}; deltaT {step}; writeControl timeStep;
        writeInterval {steps_per_write}; writeFormat ascii; writePrecision 9; timePrecision 9; runTimeModifiable no;"""
    write(case, "system/controlDict", body)


def mesh(
    case: Path, size: list[float], cells: list[int], grading: str, patches: dict[str, tuple[str, list[int]]]
) -> None:
    x, y, z = size
    corners = " ".join(f"({a} {b} {c})" for c in (0, z) for a, b in ((0, 0), (x, 0), (x, y), (0, y)))
    boundary = " ".join(
        f"{name} {{ {kind}; faces ({' '.join(FACES[face] for face in faces)}); }}"
        for name, (kind, faces) in patches.items()
    )
    block = f"hex (0 1 2 3 4 5 6 7) ({' '.join(map(str, cells))}) simpleGrading ({grading})"
    write(case, "system/blockMeshDict", f"vertices ({corners}); blocks ({block}); boundary ({boundary});")
    measure(["blockMesh", "-case", str(case)])


def values(path: Path) -> list[float]:
    field = re.search(r"internalField\s+(?:uniform (\S+);|nonuniform[^(]*\(([^)]*)\))", path.read_text())
    assert field, path
    return [float(number) for number in (field[1] or field[2]).split()]


def times(case: Path) -> list[Path]:
    return sorted((path for path in case.iterdir() if path.name[0].isdigit()), key=lambda path: float(path.name))


def set_up_cube(case: Path, cells: int) -> None:
    """One octant, of so many cells a side."""
    shutil.rmtree(case, ignore_errors=True)
    cube = problems.CUBE
    write_control(case, 1, 1, 1)
    write(
        case,
        "system/fvSchemes",
        """ddtSchemes { default Euler; } gradSchemes { default Gauss linear; } divSchemes { default none; }
        laplacianSchemes { default Gauss linear orthogonal; }""",
    )
    write(
        case,
        "system/fvSolution",
        "solvers { T { solver PCG; preconditioner DIC; tolerance 1e-9; relTol 0.01; } } SIMPLE {}",
    )
    write(case, "constant/transportProperties", f"DT {cube.conductivity / (cube.density * cube.specific_heat)};")
    write(
        case,
        "constant/fvOptions",
        f"""ice {{ type solidificationMeltingSource; selectionMode all; Tmelt 273.15; L {cube.latent_heat};
        thermoMode lookup; Cp CpRef; CpRef {cube.specific_heat}; rhoRef {cube.density}; beta 0; relax 1; }}""",
    )
    mesh(
        case,
        [cube.side / 2] * 3,
        [cells] * 3,
        "1 1 1",
        {"cold": ("type wall", [1, 3, 5]), "mirror": ("type wall", [0, 2, 4])},
    )
    closed, cold = "type zeroGradient;", f"type fixedValue; value uniform {273.15 + cube.faces};"
    write_field(case, "T", "0 0 0 1 0 0 0", str(273.15 + cube.start), {"cold": cold, "mirror": closed})
    write_field(case, "ice:alpha1", "0 0 0 0 0 0 0", "1", {"cold": closed, "mirror": closed})


def run_cube(case: Path, cells: int, steps: int, end: float) -> Cost:
    set_up_cube(case, cells)
    write_control(case, end, end / steps, steps)
    return measure(["laplacianFoam", "-case", str(case)])


def freezing_time(case: Path, cells: int, steps: int, expected: float) -> float:
    """It writes every step near the end, so it is not the run that is timed. Far from `expected` it is only a bound."""
    step, early = expected / steps, int(0.97 * steps)
    run_cube(case, cells, early, early * step)
    write_control(case, 1.03 * expected, step, max(1, steps // 1000))
    measure(["laplacianFoam", "-case", str(case)])
    frozen = (float(time.name) for time in times(case) if max(values(time / "ice:alpha1")) == 0)
    return next(frozen, 1.03 * expected)


def run_duct(case: Path, across: int, along: int, iterations: int) -> tuple[Cost, float]:
    """A quarter of the duct, and its pressure gradient. One cell along makes it a periodic slice."""
    shutil.rmtree(case, ignore_errors=True)
    duct, is_slice = problems.DUCT, along == 1
    # In units of the side, the mean speed and the consistency, with a density that leaves inertia no part.
    viscosity, length = 100.0, 0.1 if is_slice else duct.length / duct.side
    write_control(case, iterations, 1, iterations)
    write(
        case,
        "system/fvSchemes",
        """ddtSchemes { default steadyState; } gradSchemes { default Gauss linear; }
        divSchemes { default Gauss linear; } laplacianSchemes { default Gauss linear orthogonal; }""",
    )
    write(
        case,
        "system/fvSolution",
        f"""solvers {{ p {{ solver PCG; preconditioner DIC; tolerance 1e-9; relTol 0.05; }}
        U {{ solver PBiCGStab; preconditioner DILU; tolerance 1e-9; relTol 0.1; }} }}
        SIMPLE {{ consistent yes; pRefCell 0; pRefValue 0; }} relaxationFactors {{ equations {{ U {0.98 if is_slice else 0.995}; }} }}""",
    )
    law = f"powerLawCoeffs {{ k {viscosity}; n {duct.index}; nuMin 1e-3; nuMax 1e4; }}"
    write(case, "constant/transportProperties", f"transportModel powerLaw; {law}")
    write(case, "constant/turbulenceProperties", "simulationType laminar;")
    ends = (
        ["type cyclic; neighbourPatch outlet", "type cyclic; neighbourPatch inlet"] if is_slice else ["type patch"] * 2
    )
    patches = {"inlet": (ends[0], [4]), "outlet": (ends[1], [5]), "wall": ("type wall", [1, 3])}
    mesh(
        case, [0.5, 0.5, length], [across, across, along], "0.5 0.5 1", patches | {"mirror": ("type symmetry", [0, 2])}
    )
    free, mirror = "type zeroGradient;", {"mirror": "type symmetry;"}
    speeds = {"inlet": "type fixedValue; value uniform (0 0 1);", "outlet": free}
    pressures = {"inlet": free, "outlet": "type fixedValue; value uniform 0;"}
    if is_slice:
        speeds = pressures = {"inlet": "type cyclic;", "outlet": "type cyclic;"}
        write(
            case, "constant/fvOptions", "drive { type meanVelocityForce; selectionMode all; fields (U); Ubar (0 0 1); }"
        )
    write_field(case, "U", "0 1 -1 0 0 0 0", "(0 0 1)", speeds | mirror | {"wall": "type noSlip;"})
    write_field(case, "p", "0 2 -2 0 0 0 0", "0", pressures | mirror | {"wall": free})

    cost = measure(["simpleFoam", "-case", str(case)])
    if is_slice:
        gradient = float(re.findall(r"pressure gradient = (\S+)", cost.output)[-1])
    else:
        on_axis = values(times(case)[-1] / "p")[:: across * across]
        first, last = along // 2, 3 * along // 4
        gradient = (on_axis[first] - on_axis[last]) * along / (length * (last - first))
    return cost, gradient / viscosity * duct.consistency * (duct.speed / duct.side) ** duct.index / duct.side
