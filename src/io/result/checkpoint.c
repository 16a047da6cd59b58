#include "io/result/checkpoint.h"
#include "io/result/stored.h"

enum { CHECKPOINT_FORMAT_VERSION = 1, NUMBERS = 8 };

typedef struct {
  struct {
    const char *name;
    PetscReal *value;
  } items[NUMBERS];
} Numbers;

static Numbers numbers_of(Checkpoint *c)
{
  return (Numbers){{{"step", &c->step},
                    {"step_is_fixed", &c->fixed},
                    {"steps", &c->steps},
                    {"snapshots", &c->snapshots},
                    {"origin", &c->origin},
                    {"largest_norm", &c->largest_norm},
                    {"error", &c->error},
                    {"restarts", &c->restarts}}};
}

static void add_attributes(Hdf5File *file, void *content)
{
  Checkpoint *checkpoint = content;
  const Numbers numbers = numbers_of(checkpoint);

  hdf5_add_integer(file, "checkpoint_version", CHECKPOINT_FORMAT_VERSION);
  hdf5_add_text(file, "method", checkpoint->method);
  for (int k = 0; k < NUMBERS; k++) hdf5_add_number(file, numbers.items[k].name, *numbers.items[k].value);
}

PetscErrorCode checkpoint_write(const char *path, const Model *model, Provenance provenance,
                                Checkpoint checkpoint, Vec values)
{
  Result *result = NULL;

  PetscFunctionBeginUser;
  provenance.annotate = add_attributes;
  provenance.annotation = &checkpoint;
  PetscCall(result_create(path, model, provenance, 1, &result));
  PetscCall(result_append(result, checkpoint.time, values));
  PetscCall(result_close(&result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode checkpoint_read(const char *path, const Model *model, const char *fingerprint,
                               Checkpoint *checkpoint, Vec values)
{
  const Numbers numbers = numbers_of(checkpoint);
  Stored stored;

  PetscFunctionBeginUser;
  PetscCall(stored_open(path, model, fingerprint, &stored));
  const char *obstacle = stored.obstacle;
  const double version = obstacle ? NAN : hdf5_get_number(&stored.file, "checkpoint_version");
  if (!obstacle && (isnan(version) || stored.count != 1))
    obstacle = "it is a result, or an unfinished checkpoint";
  if (version > CHECKPOINT_FORMAT_VERSION) obstacle = "it needs a later Longstep";
  for (int k = 0; k < NUMBERS && !obstacle; k++)
    if (!isfinite(*numbers.items[k].value = hdf5_get_number(&stored.file, numbers.items[k].name)))
      obstacle = "it is damaged";
  if (!obstacle) {
    checkpoint->time = stored.times[0];
    hdf5_get_text(&stored.file, "method", checkpoint->method, sizeof checkpoint->method);
    PetscCall(stored_read(&stored, 0, values));
  }
  PetscCall(stored_close(&stored));
  input_check(!obstacle, ((InputPlace){path, 0}), "cannot restart from this file: %s", obstacle);
  PetscFunctionReturn(PETSC_SUCCESS);
}
