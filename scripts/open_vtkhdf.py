"""Open a results folder's fields.vtkhdf with VTK and h5py, and compare every frame with its .vtu.

python open_vtkhdf.py RESULTS
"""

import sys
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import vtk
from vtk.util.numpy_support import vtk_to_numpy


def main(results: Path) -> None:
    frames = list(ElementTree.parse(results / "fields.pvd").iter("DataSet"))
    series = vtk.vtkHDFReader()
    series.SetFileName(str(results / "fields.vtkhdf"))
    series.UpdateInformation()
    assert series.GetNumberOfSteps() == len(frames)
    root = h5py.File(results / "fields.vtkhdf")["VTKHDF"]
    for step, frame in enumerate(frames):
        single = vtk.vtkXMLUnstructuredGridReader()
        single.SetFileName(str(results / frame.attrib["file"]))
        single.Update()
        series.SetStep(step)
        series.Update()
        expected, found = single.GetOutput(), series.GetOutputDataObject(0)
        if not found.IsA("vtkUnstructuredGrid"):
            found = found.GetPartition(0)
        assert root["Steps/Values"][step] == float(frame.attrib["timestep"])
        for ours, theirs in [
            (found.GetPoints().GetData(), expected.GetPoints().GetData()),
            (found.GetCells().GetConnectivityArray(), expected.GetCells().GetConnectivityArray()),
        ]:
            np.testing.assert_array_equal(vtk_to_numpy(ours), vtk_to_numpy(theirs))
        for name, stored in root["CellData"].items():
            values = vtk_to_numpy(expected.GetCellData().GetArray(name))
            np.testing.assert_array_equal(vtk_to_numpy(found.GetCellData().GetArray(name)), values)
            start = root["Steps/CellDataOffsets"][name][step]
            np.testing.assert_array_equal(stored[start : start + len(values)], values)
    units = {name: stored.attrs["units"] for name, stored in root["CellData"].items()}
    print(f"VTK {vtk.vtkVersion.GetVTKVersion()} and h5py read {len(frames)} frames, with {units}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
