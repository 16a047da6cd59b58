/* A model with its coefficients frozen at one node: what its stencils make of the wave exp(i sigma . k),
   where k counts nodes along each axis. Only creation and destruction are collective. */
#ifndef LONGSTEP_MODEL_MODEL_FROZEN_H
#define LONGSTEP_MODEL_MODEL_FROZEN_H

#include "model/model.h"
#include <complex.h>

typedef struct ModelFrozen ModelFrozen;

/* Prepares up to MAX_AXES sums of ModelTerm, and the reaction linearised at a state. Not for a system. */
PetscErrorCode model_frozen_create(Model *model, PetscReal t, Vec state, int count, const unsigned terms[],
                                   ModelFrozen **result);
PetscErrorCode model_frozen_destroy(ModelFrozen **handle);

/* This rank's nodes that lie on no face, which are numbered from 0; and the coordinates of one. */
PetscInt model_frozen_nodes(const ModelFrozen *frozen);
void model_frozen_point(const ModelFrozen *frozen, PetscInt node, PetscReal point[MAX_AXES]);

/* The equation of one field is  mass u' = -(sum of terms) u + weight (sum over fields g of slopes[g] u_g). */
typedef struct {
  double complex terms[MAX_AXES], mass, weight;
  double terms_center, weight_center; /* the entries on the diagonal of the matrix, the terms summed */
  const PetscReal *slopes;
} FrozenField;

/* Lends the equation of each field, until the next call. Calls for one node in a row are quickest. */
PetscErrorCode model_frozen_wave(ModelFrozen *frozen, PetscInt node, const PetscReal angles[MAX_AXES],
                                 const FrozenField **fields);

#endif
