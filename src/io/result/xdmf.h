/* The .xmf file that tells ParaView and VisIt how to read a result. */
#ifndef LONGSTEP_IO_RESULT_XDMF_H
#define LONGSTEP_IO_RESULT_XDMF_H

#include "io/result/layout.h"

/* Writes it beside the HDF5 file at `path`. Collective. */
PetscErrorCode xdmf_write(MPI_Comm comm, const char *path, const Layout *layout, PetscInt count,
                          const PetscReal times[]);

#endif
