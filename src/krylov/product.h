/* Products with one matrix, which move to a stencil copy once enough of them have been asked for to repay it.
 */
#ifndef LONGSTEP_PRODUCT_H
#define LONGSTEP_PRODUCT_H

#include "krylov/ledger.h"
#include "krylov/stencil.h"

/* Start from {0}. */
typedef struct {
  Stencil *stencil;
  PetscInt uses;
  PetscBool unsuited; /* which new entries do not change */
} Product;

/* y = A x. Collective. */
PetscErrorCode product_apply(Product *product, Ledger *ledger, Mat A, Vec x, Vec y);

/* After a change of the entries. */
PetscErrorCode product_forget(Product *product);

#endif
