/* libFuzzer's entry points. */
#include "fuzz.h"

int LLVMFuzzerInitialize(int *count, char ***words);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static PetscErrorCode allow_bad_input(MPI_Comm comm, int line, const char *function, const char *file,
                                      PetscErrorCode code, PetscErrorType type, const char *message,
                                      void *context)
{
  (void)comm, (void)function, (void)context;
  if (code == INPUT_ERROR && (type != PETSC_ERROR_INITIAL || message[0])) return code;
  (void)fprintf(stderr, "%s:%d: PETSc error %d: %s\n", file, line, (int)code, message);
  abort();
}

int LLVMFuzzerInitialize(int *count, char ***words)
{
  (void)count, (void)words;
  PetscCallAbort(PETSC_COMM_SELF, PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
  PetscCallAbort(PETSC_COMM_SELF, PetscInitializeNoArguments());
  PetscCallAbort(PETSC_COMM_SELF, PetscPushErrorHandler(allow_bad_input, NULL));
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
  const char *path = "input";
  FILE *file = fopen(path, "wb");

  if (!file || fwrite(bytes, 1, size, file) != size || fclose(file) != 0) abort();
  (void)fuzz_read(path);
  return 0;
}
