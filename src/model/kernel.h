/* What a discretisation must supply: the matrices that one cell adds between its corners, for one field. */
#ifndef LONGSTEP_MODEL_KERNEL_H
#define LONGSTEP_MODEL_KERNEL_H

#include "model/expression.h"
#include "model/model.h"

enum { MAX_CORNERS = 1 << MAX_AXES, MAX_FORMS = 3 };

/* A form is a sum of terms, as bits: those of ModelTerm, and these three mass matrices. The weighted one
   tests with the same functions as the rest of the equation; it also turns nodal values of a source into g.
 */
enum {
  TERM_WEIGHTED_MASS = TERM_ALL + 1,
  TERM_GALERKIN_MASS = 2 * TERM_WEIGHTED_MASS,
  TERM_LUMPED_MASS = 4 * TERM_WEIGHTED_MASS
};

typedef struct {
  Expression *diffusion[MAX_AXES], *velocity[MAX_AXES], *decay;
} Coefficients;

/* Bit a of a corner's number says whether it is at the upper end of axis a. */
typedef struct {
  int dimension;
  double lower[MAX_AXES], width[MAX_AXES];
} Cell;

typedef struct {
  double entries[MAX_FORMS][MAX_CORNERS][MAX_CORNERS]; /* by form, row corner and column corner */
  double peclet;
} CellMatrices;

typedef void CellKernel(const Cell *cell, const Coefficients *coefficients, int form_count,
                        const unsigned forms[], CellMatrices *result, InputFault *fault);

CellKernel supg_kernel;

#endif
