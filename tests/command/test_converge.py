"""longstep converge finds the orders that the schemes are known to have."""
import pytest
from conftest import ROOT

PLANE = """
grid:
  x: {from: 0, to: 1, cells: 8, periodic: true}
  y: {from: 0, to: 1, cells: 8, stretch: walls}
discretization: central
fields:
  u: {diffusion: 0.05, velocity: [0.3, 0], initial: sin(2*pi*x)*sin(pi*y), boundary: {default: {value: 0}}}
  v: {diffusion: 0.1, initial: cos(2*pi*x)*cos(pi*y), boundary: {default: {flux: 0}}}
time: {end: 0.2}
"""


@pytest.mark.parametrize("method, order", [("beuler", 1), ("cn", 2), ("ee2", 2)])
def test_the_order_in_time_shows_below_the_error_of_the_grid(longstep, method, order):
    study = longstep.summary("converge", "heat.yaml", f"time.method={method}", "-ts_dt", 0.02, ranks=0)
    assert study["sizes"] == pytest.approx([0.02, 0.01, 0.005, 0.0025])
    assert study["order"] == pytest.approx(order, abs=0.1)
    assert not (longstep.folder / "out.h5").exists()


def test_the_order_in_space_against_the_exact_solution_is_drawn(longstep):
    assert "order in the cell width is 2.00" in longstep("converge", "heat.yaml", ranks=2).stdout
    longstep("plot", "heat.convergence.json", ranks=0)
    assert (longstep.folder / "heat.convergence.png").stat().st_size > 10000


def test_richardson_in_space_is_the_same_on_any_ranks(longstep):
    case = longstep.write("plane.yaml", PLANE)
    first, *others = (longstep.summary("converge", case, ranks=ranks) for ranks in (1, 2, 3))
    assert first["order"] == pytest.approx(2, abs=0.1)
    for study in others:
        assert study["differences"][:3] == pytest.approx(first["differences"][:3], rel=1e-3)
    upwind = longstep.summary("converge", case, "discretization=upwind", "grid.x.cells=32", ranks=0)
    assert upwind["order"] == pytest.approx(1, abs=0.1)


def test_ebk_refines_its_tolerance_and_an_ode_its_step(longstep):
    study = longstep.summary("converge", longstep.write("plane.yaml", PLANE), "-converge_in", "time", ranks=0)
    assert study["refined"] == "tolerance"
    assert all(difference <= 2 * size for difference, size in zip(study["differences"][:3], study["sizes"]))
    ode = ROOT / "examples/two-species.yaml"
    words = "time.method=rk", "time.end=0.2", "-ts_rk_type", 4
    assert longstep.summary("converge", ode, *words, ranks=0)["order"] == pytest.approx(4, abs=0.1)
    assert "without a grid" in longstep.refusal("converge", ode, "-converge_in", "space")


@pytest.mark.parametrize("method", ["ebk", "expeuler", "ee2", "exprb"])
def test_every_exponential_method_estimates_its_error_on_a_linear_case(longstep, method):
    """The exact solution is linear in x, so the grid has no error."""
    words = "fields.u.initial=0", "fields.u.exact=x*sin(t)", "time.step=0.125"
    summary = longstep.solve("heat.yaml", f"time.method={method}", *words, ranks=0)
    assert summary["error"] <= summary["error_estimate"] + 1e-14 < 0.5
    assert ("error_bound" in summary) == (method == "ebk")
    assert summary.get("error_bound_norm", "M") == "M"
