"""SciPy's expm_multiply as a peer on Test 2, whose input is a sum of exponentials and so joins the state."""

import json
import time

import h5py
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply


def read_vector(path: str) -> np.ndarray:
    return np.fromfile(path, ">f8", offset=8).astype(float)


def read_matrix(path: str) -> sparse.csr_matrix:
    """PETSc's binary format, with 32-bit indices."""
    with open(path, "rb") as file:
        _, rows, columns, entries = np.fromfile(file, ">i4", 4)
        starts = np.concatenate([[0], np.cumsum(np.fromfile(file, ">i4", rows))])
        indices = np.fromfile(file, ">i4", entries).astype(np.int32)
        return sparse.csr_matrix(
            (np.fromfile(file, ">f8", entries).astype(float), indices, starts), (rows, columns)
        )


def main() -> None:
    A, b, initial = read_matrix("A.petsc"), read_vector("B.petsc"), read_vector("initial.petsc")
    scale = abs(b).sum() / abs(A).max()  # or the columns of b would set the norm, and with it the work
    began = time.perf_counter()
    inputs = sparse.csr_matrix(np.outer(b / scale, [1, -1, 1]))
    whole = sparse.bmat([[-A, inputs], [None, sparse.diags([0, -1 / 300, -1 / 100])]], "csr")
    state = expm_multiply(1000 * whole, np.concatenate([initial, [scale] * 3]))[:-3]
    with open("out.json", "w", encoding="utf-8") as summary:
        json.dump({"solve_seconds": time.perf_counter() - began}, summary)
    with h5py.File("out.h5", "w") as file:
        file["fields/y"] = [state]


if __name__ == "__main__":
    main()
