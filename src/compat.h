/* Every difference between the PETSc versions that Longstep supports (3.18 and later). */
#ifndef LONGSTEP_COMPAT_H
#define LONGSTEP_COMPAT_H

#include <petscsys.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "Longstep needs a PETSc built for real double-precision scalars"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* The second argument of a type's setfromoptions operation. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif

#endif
