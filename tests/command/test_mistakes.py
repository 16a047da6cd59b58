"""Bad input and failed solves: one message, the right status, and no harm to an existing result."""
import numpy as np
import pytest


@pytest.mark.parametrize(
    "words, message",
    [
        (["missing.yaml"], "missing.yaml"),
        (["heat.yaml", "time.method=ebq"], "'ebk'"),
        (["heat.yaml", "output.file=no/such/folder.h5"], "cannot write 'no/such/folder.h5'"),
        (["heat.yaml", "-ts_krylov_space", "rational"], "rational"),
        (["heat.yaml", "time.method=alpha2"], "the method ebk fits"),
        (["heat.yaml", "stray"], "'stray'"),
        (["heat.yaml", "time.tolerance=1e-17"], "rounding"),
    ],
)
def test_bad_input_is_named(longstep, words, message):
    assert message in longstep.refusal("run", *words)


def test_a_mistake_is_reported_once_with_its_line(longstep):
    longstep.write("bad.yaml", (longstep.folder / "heat.yaml").read_text().replace("diffusion", "difusion"))
    message = longstep.refusal("run", "bad.yaml", ranks=3)
    assert "bad.yaml:5:" in message and "'diffusion'" in message


@pytest.mark.parametrize(
    "ranks, words, message",
    [
        (2, ["time.method=cn", "time.step=0.1", "-ts_max_steps", "4"], "number of steps"),
        (0, ["fields.u.decay=-900"], "overflows"),
    ],
)
def test_a_failure_keeps_the_old_result_and_the_new_snapshots(longstep, ranks, words, message):
    longstep.solve("heat.yaml", ranks=0)
    before = (longstep.folder / "out.h5").read_bytes()
    summary = longstep.solve("heat.yaml", *words, ranks=ranks, status=1)
    assert summary["status"] == "failed" and message in summary["failure"] and summary["end_time"] < 1
    assert (longstep.folder / "out.h5").read_bytes() == before
    times = longstep.read("time", "out.h5.partial")
    assert list(times[:2]) == [0, 0.25] and np.isnan(times[-1])


def test_help_and_version(longstep):
    assert "longstep run" in longstep("--help", ranks=0).stdout
    assert "PETSc" in longstep("--version", ranks=0).stdout
    assert "'run'" in longstep.refusal("rnu", "heat.yaml")
