"""What ParaView and xarray need of a result, checked without them."""
import xml.etree.ElementTree as xml

import h5py
import numpy as np
import pytest
from conftest import ROOT

BOX = """\
grid:
  x: {from: -1, to: 3, cells: 6, stretch: walls}
  y: {from: 1, to: 2, cells: 4, stretch: s^2}
discretization: central
fields:
  u: {source: x + 10*y, boundary: {default: {flux: 0}}}
  grid: {source: 1, boundary: {default: {flux: 0}}}
time: {end: 2}
output: {file: out.h5, times: [0.5]}
"""


def numbers(text):
    return [int(word) for word in text.split()]


def select(file, address, start, stride, count, shape):
    dataset = file[address.split(":")[1]]
    assert list(dataset.shape) == shape and set(stride) == {1}
    return dataset[tuple(slice(first, first + length) for first, length in zip(start, count))].ravel()


@pytest.mark.parametrize("third_axis", [[], ["grid.z={from: 0, to: 1, cells: 2}"]])
def test_both_forms_of_xdmf_selection_give_the_values_at_the_nodes(longstep, third_axis):
    longstep("run", longstep.write("box.yaml", BOX), *third_axis, ranks=2)
    grids = xml.parse(longstep.folder / "out.xmf").findall(".//Grid/Grid")
    assert [float(grid.find("Time").get("Value")) for grid in grids] == [0, 0.5, 2]
    with h5py.File(longstep.folder / "out.h5") as file:
        for t, grid in zip([0, 0.5, 2], grids):
            axes = [file[item.text[7:]][:] if ":" in item.text else [0] for item in grid.find("Geometry")]
            _, y, x = np.meshgrid(*reversed(axes), indexing="ij")
            assert numbers(grid.find("Topology").get("Dimensions")) == list(x.shape)
            item = grid.find("Attribute[@Name='u']/DataItem")
            rows, whole = np.reshape(numbers(item[0].text), (3, -1)), numbers(item[1].get("Dimensions"))
            address, selection = item.text.split("|")
            exact = pytest.approx(t * (x + 10 * y).ravel(), rel=1e-5)
            assert select(file, item[1].text, *rows, whole) == exact
            assert select(file, address, *map(numbers, selection.split(":"))) == exact


def test_fields_and_all_their_axes_are_in_the_root_as_netcdf_needs(longstep):
    longstep("run", longstep.write("box.yaml", BOX), ranks=0)
    longstep("run", ROOT / "examples/markov.yaml", "output.file=chain.h5", ranks=0)
    for name, field, axes in (("out.h5", "u", ["time", "y", "x"]), ("chain.h5", "y", ["time", "entry"])):
        with h5py.File(longstep.folder / name) as file:
            assert file[field] == file["fields"][field]
            assert [axis[0] for axis in file[field].dims] == [file[axis] for axis in axes]
    assert longstep.read("fields/grid")[-1] == pytest.approx(2)  # its name in the root was taken
