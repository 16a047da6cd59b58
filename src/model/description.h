/* A problem as plain data, independent of any file format. Each field u obeys

       u_t = div(D grad u) - v . grad u - decay u + source.

   A description owns none of its strings or arrays. What is left zero takes its default. */
#ifndef LONGSTEP_MODEL_DESCRIPTION_H
#define LONGSTEP_MODEL_DESCRIPTION_H

#include "model/input_error.h"

enum { MAX_AXES = 3, MAX_FACES = 2 * MAX_AXES };

/* The text of an expression, and where it was written. A NULL text means "not given", and evaluates to 0. */
typedef struct {
  const char *text;
  InputPlace place;
} Formula;

/* Named numbers that every formula may use. */
typedef struct {
  PetscInt count;
  const char **names;
  PetscReal *values;
} Parameters;

typedef enum { STRETCH_NONE, STRETCH_WALLS, STRETCH_MAP } Stretch;

typedef struct {
  InputPlace place;
  PetscReal from, to;
  PetscInt cells;
  Stretch stretch;
  Formula map; /* for STRETCH_MAP: a formula in s that maps [0, 1] onto [0, 1] */
} AxisDescription;

typedef struct {
  Formula value; /* Dirichlet data */
} BoundaryDescription;

typedef struct {
  const char *name;
  InputPlace place;
  Formula diffusion[MAX_AXES], velocity[MAX_AXES];
  Formula decay, source, initial, exact;
  BoundaryDescription boundary[MAX_FACES]; /* x_min, x_max, y_min, ... */
} FieldDescription;

typedef enum { DISCRETIZATION_SUPG } Discretization;

typedef enum { MASS_CONSISTENT, MASS_GALERKIN, MASS_LUMPED, MASS_IDENTITY } MassKind;

typedef struct {
  Parameters parameters;
  PetscInt dimension;
  AxisDescription axes[MAX_AXES];
  Discretization discretization;
  MassKind mass;
  PetscInt field_count;
  FieldDescription *fields;
} ModelDescription;

#endif
