/* The readers of a case's sections. Each fills its part of the case from the whole tree. */
#ifndef LONGSTEP_IO_CASE_SECTIONS_H
#define LONGSTEP_IO_CASE_SECTIONS_H

#include "io/case/case.h"
#include "io/case/values.h"

/* `parameters`, which the others need. */
PetscErrorCode sections_read_parameters(const Tree *root, Case *input);

/* `grid`, `discretization`, `mass` and `fields`. */
PetscErrorCode sections_read_problem(const Tree *root, Case *input);

/* `time`, `output` and `options`. Output times that an override has outdated are removed from the tree. */
PetscErrorCode sections_read_run(Tree *root, Case *input);

#endif
