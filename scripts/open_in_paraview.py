"""Open a results folder's fields.pvd in ParaView, check every frame, and render one.

xvfb-run pvbatch open_in_paraview.py RESULTS PICTURE.png
"""

import json
import sys
from pathlib import Path

from paraview import servermanager, simple

FLOW_FIELDS = ["velocity", "pressure", "shear_rate", "viscosity", "yielded"]
FIELDS = {
    "freeze": ["temperature", "liquid_fraction", "deposition_time", "freezing_time", "layer"],
    "nozzle": FLOW_FIELDS,
    "die-design": FLOW_FIELDS,
    "deposit": ["fill", "velocity", "pressure", "shear_rate", "viscosity"],
}


def main(results: Path, picture: str) -> None:
    summary = json.loads((results / "summary.json").read_text())
    fields = FIELDS[summary["kind"]]
    reader = simple.PVDReader(FileName=str(results / "fields.pvd"))
    times = list(reader.TimestepValues) or [0.0]
    sizes = simple.CellSize(Input=reader)
    for time in times:
        sizes.UpdatePipeline(time)
        cells = servermanager.Fetch(sizes).GetCellData()
        missing = [name for name in fields if cells.GetArray(name) is None]
        assert not missing, f"t = {time}: no {missing}"
        is_cut = cells.GetArray("Area").GetRange()[1] > 0
        volumes = cells.GetArray("Area" if is_cut else "Volume")
        assert volumes.GetRange()[0] > 0, f"t = {time}: a cell is inside out"
    volume = sum(volumes.GetValue(cell) for cell in range(volumes.GetNumberOfTuples()))
    if "paste_volume_m3" in summary:
        assert abs(volume / summary["paste_volume_m3"] - 1) < 1e-3, f"the last frame's volume is {volume}"

    view = simple.CreateView("RenderView")
    view.ViewSize, view.ViewTime = [1200, 560], times[(len(times) * 4) // 5]
    view.UseColorPaletteForBackground, view.Background, view.OrientationAxesVisibility = 0, [1, 1, 1], 0
    shown = simple.Show(reader, view)
    simple.ColorBy(shown, ("CELLS", fields[0]))
    shown.RescaleTransferFunctionToDataRange(False, True)
    shown.SetScalarBarVisibility(view, True)
    legend = simple.GetScalarBar(simple.GetColorTransferFunction(fields[0]), view)
    legend.TitleColor = legend.LabelColor = [0, 0, 0]
    legend.RangeLabelFormat = "%.3g"
    view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [0.3, -1, 0.35], [0, 0, 0], [0, 0, 1]
    if summary["kind"] != "freeze":
        view.CameraPosition, view.CameraViewUp = ([0, 1, 0] if is_cut else [0.5, 1, 0.9]), [1, 0, 0]
    view.ResetCamera(True)
    view.GetActiveCamera().Dolly(0.85)
    simple.SaveScreenshot(picture, view)
    print(f"ParaView read {len(times)} frames. The last measures {volume:.6g} m^{2 if is_cut else 3}. See {picture}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
