"""longstep plot, and the files of earlier releases."""
import h5py
import numpy as np
import pytest
from conftest import ROOT
from matplotlib.image import imread

FORMAT_1 = ROOT / "tests/fixtures/result-1.h5"


def colours(path):
    return len(np.unique(imread(path).reshape(-1, 4), axis=0))


def test_a_result_of_format_1_is_read_whole(longstep):
    with h5py.File(FORMAT_1) as file:
        y, x = np.meshgrid(file["grid/y"], file["grid/x"], indexing="ij")
        assert file["fields/u"][:] == pytest.approx(np.array([x + 2 * y + t for t in file["time"]]))
    longstep("plot", FORMAT_1, "-o", "map.png", ranks=0)
    assert colours(longstep.folder / "map.png") > 400


def test_curves_are_drawn_beside_the_result(longstep):
    longstep.solve("heat.yaml", ranks=0)
    assert longstep("plot", "out.h5", ranks=0).stdout == "out.png\n"
    assert colours(longstep.folder / "out.png") > 400


def test_what_cannot_be_drawn_is_refused(longstep):
    assert "no field 'w'" in longstep.refusal("plot", FORMAT_1, "--field", "w")
    assert "not an HDF5 file" in longstep.refusal("plot", "heat.yaml")
