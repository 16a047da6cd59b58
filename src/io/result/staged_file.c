#include "io/result/staged_file.h"
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ROOM_FOR_SUFFIXES = 32 };

Path staged_path(const char *path)
{
  Path staged;
  (void)snprintf(staged.text, sizeof staged.text, "%s.partial", path);
  return staged;
}

static const char *obstacle(const char *path)
{
  struct stat status;
  Path copy = staged_path(path);

  if (!*path) return "the name is empty";
  if (strlen(path) + ROOM_FOR_SUFFIXES > sizeof copy.text) return strerror(ENAMETOOLONG);
  if (stat(path, &status) == 0) {
    if (!S_ISREG(status.st_mode)) return "it is not a regular file";
  } else if (errno != ENOENT) {
    return strerror(errno);
  }
  return access(dirname(copy.text), W_OK | X_OK) ? strerror(errno) : NULL;
}

PetscErrorCode staged_check_writable(MPI_Comm comm, const char *path, InputPlace place)
{
  InputFault fault = {0};
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  const char *cause = path && rank == 0 ? obstacle(path) : NULL;
  if (cause) input_fault_record(&fault, place, "cannot write '%s': %s", path, cause);
  PetscCall(input_fault_raise(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int staged_publish(const char *path)
{
  const Path staged = staged_path(path);
  const int descriptor = open(staged.text, O_WRONLY);

  if (descriptor < 0) return errno;
  const int error = fsync(descriptor) && errno != EINVAL ? errno : 0;
  (void)close(descriptor);
  if (error) return error;
  return rename(staged.text, path) ? errno : 0;
}

PetscErrorCode staged_agree(MPI_Comm comm, int error, const char *path)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_INT, MPI_MAX, comm));
  PetscCheck(!error, comm, PETSC_ERR_FILE_WRITE, "cannot write '%s': %s", path, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int write_and_publish(const char *path, TextWriter *write, const void *content)
{
  const Path staged = staged_path(path);
  FILE *file = fopen(staged.text, "w");

  if (!file) return errno;
  write(file, content);
  const int failed = ferror(file);
  if (fclose(file) == 0 && !failed) return staged_publish(path);
  const int error = errno ? errno : EIO;
  (void)remove(staged.text);
  return error;
}

PetscErrorCode staged_write_text(MPI_Comm comm, const char *path, TextWriter *write, const void *content)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(staged_agree(comm, rank == 0 ? write_and_publish(path, write, content) : 0, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
