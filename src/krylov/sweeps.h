/* The two passes of Gram-Schmidt over this rank's rows. w is the last of the columns, and V the others. */
#ifndef LONGSTEP_SWEEPS_H
#define LONGSTEP_SWEEPS_H

#include "dense/dense.h"

/* The rows in a block of this many columns that stays in the cache. */
PetscInt sweep_height(PetscInt columns);

/* products = [V w]^T w */
void sweep_measure(Dense columns, Dense products);

/* w = scale (w - V h), and then the same, while each block of rows is still in the cache. */
void sweep_subtract(Dense columns, Dense h, PetscReal scale, Dense products);

#endif
