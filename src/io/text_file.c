/* Loads a text file, however an editor saved it. */
#include "io/text_file.h"
#include <errno.h>
#include <iconv.h>
#include <string.h>

enum { GROWTH = sizeof TEXT_FILE_BAD_BYTE - 1 }; /* the most bytes that one byte can become */

static size_t read_bytes(const char *path, size_t limit, char bytes[], InputFault *fault)
{
  const InputPlace place = {path, 0};
  FILE *file = fopen(path, "rb");
  const size_t size = file ? fread(bytes, 1, limit + 1, file) : 0;
  if (!file || ferror(file)) input_fault_record(fault, place, "cannot read the file: %s", strerror(errno));
  if (size > limit) input_fault_record(fault, place, "the file is larger than the limit of %zu bytes", limit);
  if (file) (void)fclose(file);
  return size;
}

/* By the byte-order mark, or else by the zero half of a first character in ASCII. */
static const char *detect_encoding(const char *bytes, size_t size)
{
  if (size < 2) return "UTF-8";
  if (!memcmp(bytes, "\xFF\xFE", 2) || (bytes[0] && !bytes[1])) return "UTF-16LE";
  if (!memcmp(bytes, "\xFE\xFF", 2) || (!bytes[0] && bytes[1])) return "UTF-16BE";
  return "UTF-8";
}

static PetscErrorCode decode(char *bytes, size_t size, char text[], size_t *length)
{
  const char *encoding = detect_encoding(bytes, size);
  iconv_t converter = iconv_open("UTF-8", encoding);
  size_t room = GROWTH * size;
  char *next = text;
  PetscFunctionBeginUser;
  PetscCheck((intptr_t)converter != -1, PETSC_COMM_SELF, PETSC_ERR_SYS, "iconv cannot decode %s", encoding);
  while (iconv(converter, &bytes, &size, &next, &room) == (size_t)-1 && room >= GROWTH) {
    next = stpcpy(next, TEXT_FILE_BAD_BYTE);
    room -= GROWTH;
    bytes++;
    size--;
  }
  (void)iconv_close(converter);
  *length = (size_t)(next - text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops byte-order marks and the DOS end-of-file mark, and makes line ends '\n' and no-break spaces plain. */
static void normalize(char *text)
{
  static const char *const changes[][2] = {{"\xEF\xBB\xBF", ""}, {"\x1A", ""}, {"\r\r\n", "\n"},
                                           {"\r\n", "\n"},       {"\r", "\n"}, {"\xC2\xA0", " "}};
  const size_t count = sizeof changes / sizeof changes[0];
  char *to = text;
  for (const char *from = text; *from;) {
    size_t c = 0;
    while (c < count && strncmp(from, changes[c][0], strlen(changes[c][0])) != 0) c++;
    if (c == count) {
      *to++ = *from++;
      continue;
    }
    from += strlen(changes[c][0]);
    if (*changes[c][1]) *to++ = *changes[c][1];
  }
  *to = '\0';
}

static PetscErrorCode load_here(const char *path, size_t limit, char **text, InputFault *fault)
{
  char *bytes = NULL;
  size_t length = 0;
  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(limit + 1, &bytes));
  const size_t size = read_bytes(path, limit, bytes, fault);
  PetscCall(PetscCalloc1(GROWTH * size + 1, text));
  PetscCall(decode(bytes, size, *text, &length));
  PetscCall(PetscFree(bytes));
  if (strlen(*text) < length)
    input_fault_record(fault, (InputPlace){path, 0}, "this is not a text file in UTF-8 or UTF-16");
  normalize(*text);
  if (fault->message[0]) PetscCall(PetscFree(*text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode text_file_load(MPI_Comm comm, const char *path, size_t limit, char **text)
{
  PetscMPIInt rank = 0, size = 0;
  InputFault fault = {0};
  PetscFunctionBeginUser;
  *text = NULL;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0) PetscCall(load_here(path, limit, text, &fault));
  PetscCall(input_fault_raise(comm, &fault));
  if (*text) PetscCall(PetscMPIIntCast((PetscInt)strlen(*text) + 1, &size));
  PetscCallMPI(MPI_Bcast(&size, 1, MPI_INT, 0, comm));
  if (rank != 0) PetscCall(PetscMalloc1(size, text));
  PetscCallMPI(MPI_Bcast(*text, size, MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
