/* Text tables, which hold node lists and inputs. */
#include "io/matrix/table.h"
#include "fuzz.h"

PetscErrorCode fuzz_read(const char *path)
{
  Table table;

  PetscFunctionBeginUser;
  PetscCall(table_load(PETSC_COMM_WORLD, path, &table));
  PetscCheck(table.rows > 0 && table.columns > 0, PETSC_COMM_SELF, PETSC_ERR_PLIB, "the table is empty");
  for (PetscInt i = 0; i < table.rows * table.columns; i++)
    PetscCheck(isfinite(table.values[i]), PETSC_COMM_SELF, PETSC_ERR_PLIB, "a value is not finite");
  for (PetscInt i = 1; i < table.rows; i++)
    PetscCheck(table.lines[i - 1] < table.lines[i], PETSC_COMM_SELF, PETSC_ERR_PLIB, "the lines do not rise");
  PetscCall(table_clear(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}
