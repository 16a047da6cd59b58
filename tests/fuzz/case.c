/* The case file. A small case is also assembled, which compiles and evaluates its expressions. */
#include "io/case/case.h"
#include "fuzz.h"

enum { MOST_UNKNOWNS = 100 };

static PetscErrorCode evaluate(Model *model, const CaseTime *time, Vec state, Vec work)
{
  char fingerprint[MODEL_FINGERPRINT_SIZE];
  PetscReal *breaks = NULL;
  PetscInt count;
  Mat jacobian;

  PetscFunctionBeginUser;
  PetscCall(model_fingerprint(model, fingerprint));
  PetscCall(model_initial_state(model, time->start, state));
  PetscCall(model_source(model, time->end, work));
  if (model_has_exact(model)) PetscCall(model_exact_values(model, time->end, work));
  if (model_has_reaction(model)) {
    PetscCall(model_check_reaction(model, time->start, state));
    PetscCall(model_reaction_jacobian(model, time->start, state, &jacobian));
  }
  PetscCall(model_breakpoints(model, time->start, time->end, &count, &breaks));
  PetscCall(PetscFree(breaks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode fuzz_read(const char *path)
{
  Case *input = NULL;
  Model *model = NULL;
  Vec state = NULL, work = NULL;

  PetscFunctionBeginUser;
  PetscCall(case_read(PETSC_COMM_WORLD, path, 0, NULL, &input));
  double unknowns = (double)input->model.field_count;
  for (PetscInt a = 0; a < input->model.dimension; a++) unknowns *= (double)input->model.axes[a].cells + 1;
  if (unknowns <= MOST_UNKNOWNS && case_create_model(PETSC_COMM_WORLD, input, &model) == PETSC_SUCCESS) {
    PetscCall(DMCreateGlobalVector(model_dm(model), &state));
    PetscCall(VecDuplicate(state, &work));
    (void)evaluate(model, &input->time, state, work);
  }
  PetscCall(VecDestroy(&state));
  PetscCall(VecDestroy(&work));
  PetscCall(model_destroy(&model));
  PetscCall(case_destroy(&input));
  PetscFunctionReturn(PETSC_SUCCESS);
}
