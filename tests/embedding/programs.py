"""Finds PETSc and the library, and runs programs on them."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LONGSTEP_BUILD", ROOT / "build"))
LOAD = ["-dll_append", BUILD / "liblongstep.so"]


def run(*words, **settings):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=120, **settings)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


def launch(ranks, *words, **settings):
    return run(ROOT / "scripts/mpiexec", "-n", ranks, *words, **settings)


def petsc_config(name):
    return run(ROOT / "scripts/petsc-config", name).strip()


PACKAGE = petsc_config("package")
PREFIX = Path(run("pkg-config", "--variable=prefix", PACKAGE).strip())
