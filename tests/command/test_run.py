"""longstep run: its answers, and the files that it writes."""
import xml.etree.ElementTree as xml

import h5py
import numpy as np
import pytest
from conftest import ROOT


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_double_glazing_matches_an_independent_model(longstep, ranks):
    summary = longstep.solve(
        ROOT / "examples/double-glazing.yaml",
        "grid.x.cells=64",
        "grid.y.cells=64",
        "time.tolerance=1e-8",
        ranks=ranks,
    )
    last = longstep.read("fields/temperature")[-1]
    assert np.linalg.norm(last[1:-1, 1:-1]) == pytest.approx(15.7245258015, abs=2e-7)
    assert last[32, 32] == pytest.approx(0.02120597459, abs=2e-7)
    assert last[:, -1] == pytest.approx(1 - longstep.read("grid/y") ** 4)
    assert list(longstep.read("time")) == [0, 2, 5, 20]
    assert (summary["status"], summary["ranks"], summary["unknowns"], summary["factorizations"]) == (
        "done",
        ranks,
        63**2,
        1,
    )
    assert 0 < summary["error_estimate"] <= 1e-8


@pytest.mark.parametrize("ranks", [1, 3])
def test_fields_and_axes_land_in_their_places(longstep, ranks):
    case = longstep.write(
        "box.yaml",
        """
        grid: {x: {from: 0, to: 1, cells: 3}, y: {from: 0, to: 2, cells: 4}, z: {from: 0, to: 3, cells: 6}}
        fields:
          "a<&b": {initial: x + 10*y + 100*z, boundary: {default: {value: x + 10*y + 100*z}}}
          c: {initial: 7, boundary: {default: {value: 7}}}
        time: {end: 1}""",
    )
    longstep.solve(case, ranks=ranks)
    with h5py.File(longstep.folder / "out.h5") as file:
        field = file["fields/a<&b"]
        assert [axis.label for axis in field.dims] == ["time", "z", "y", "x"]
        z, y, x = np.meshgrid(*(axis[0][:] for axis in list(field.dims)[1:]), indexing="ij")
        assert field[1] == pytest.approx(x + 10 * y + 100 * z)
        assert file["fields/c"][:] == pytest.approx(7)
        assert (file.attrs["format_version"], file.attrs["ranks"]) == (1, ranks)
        assert "out.h5" in file.attrs["case"] and "box.yaml" in file.attrs["command_line"]
    tree = xml.parse(longstep.folder / "out.xmf")
    assert [item.get("Name") for item in tree.iter("Attribute")] == ["a<&b", "c"] * 2
    assert not list(longstep.folder.glob("*.partial"))


@pytest.mark.parametrize("method", ["bdf", "rosw", "arkimex", "rk", "cn"])
def test_petsc_methods_agree_with_ebk_at_every_output(longstep, method):
    assert longstep.solve("heat.yaml", "time.method=ebk", "time.tolerance=1e-10", ranks=0)["error"] < 2e-3
    reference = longstep.read("fields/u")
    summary = longstep.solve("heat.yaml", f"time.method={method}", "time.tolerance=1e-8", ranks=0)
    assert summary["method"] == method and summary["error_estimate"] is None
    assert abs(longstep.read("fields/u") - reference).max() < 2e-5


def test_a_fixed_step_is_kept_and_factored_once(longstep):
    summary = longstep.solve("heat.yaml", "time.method=beuler", "time.step=0.01", ranks=2)
    assert (summary["steps"], summary["linear_solves"], summary["factorizations"]) == (100, 100, 1)


def test_options_win_over_the_case(longstep):
    summary = longstep.solve(
        "heat.yaml",
        "time.method=rk",
        "options.ts_max_time=0.9",
        "-ts_type",
        "bdf",
        "-ts_max_time",
        "0.6",
        ranks=0,
    )
    assert (summary["method"], summary["end_time"]) == ("bdf", 0.6)
    assert list(longstep.read("time")) == [0, 0.25, 0.5, 0.6]


def test_an_empty_interval_gives_the_start(longstep):
    assert longstep.solve("heat.yaml", "time.end=0", ranks=0)["error"] < 1e-15


def test_a_log_gets_plain_progress_lines(longstep):
    text = longstep("run", "heat.yaml", "time.method=cn", "time.step=0.25", "-progress", "0", ranks=0).stdout
    assert " 50%, 2 steps" in text and "\r" not in text


def test_a_spurious_mode_of_a_short_recurrence_is_not_taken_for_the_solution(longstep):
    """A source lifts the solution from zero, and convection makes the basis nearly dependent."""
    case = longstep.write(
        "river.yaml",
        """
grid: {x: {from: 0, to: 4, cells: 320}, y: {from: 0, to: 1, cells: 80}}
discretization: central
fields:
  c:
    diffusion: 0.02
    velocity: [4*y*(1-y), 0]
    decay: 0.1
    source: (t < 2) * exp(-((x-0.5)^2 + (y-0.3)^2) / 0.01)
    boundary: {default: {flux: 0}, x_min: {value: 0}}
time: {end: 3, tolerance: 6.25e-8}
""",
    )
    longstep.solve(case, "time.tolerance=1e-10", "-ts_krylov_space", "shift_invert", ranks=0)
    expected = longstep.read("fields/c")[-1]
    for ranks in (0, 2, 3):
        longstep.solve(case, "-ts_krylov_space", "polynomial", "-ts_krylov_orthogonalization", 2, ranks=ranks)
        assert np.linalg.norm(longstep.read("fields/c")[-1] - expected) <= 1e-7 * np.linalg.norm(expected)
