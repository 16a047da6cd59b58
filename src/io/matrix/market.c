/* The Matrix Market exchange format: a banner, comments, a line of sizes, then one entry a line. */
#include "io/matrix/reader.h"
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_WORDS = 6 };

typedef struct {
  int array, pattern;
  int mirror;              /* a(j, i) = mirror * a(i, j); 0 for a general matrix */
  long long declared, got; /* entries in the file */
  int size_line;
  int side_line[2]; /* of an entry below, and of one above, the diagonal */
  Entry cursor;     /* the next position in an array */
  Entry reflection; /* is handed out next, if pending */
  int pending;
} Market;

/* Cuts a line into words, up to a comment, and counts them. */
static int split(char *line, char *words[MOST_WORDS])
{
  for (int count = 0;; count++) {
    while (*line == ' ' || *line == '\t') line++;
    if (!*line || *line == '%' || *line == '#') return count;
    if (count < MOST_WORDS) words[count] = line;
    line += strcspn(line, " \t");
    if (*line) *line++ = '\0';
  }
}

/* The count is 0 at the end of the file. */
static PetscErrorCode next_words(DataFile *file, char *words[MOST_WORDS], int *count)
{
  char *line = NULL;
  PetscFunctionBeginUser;
  do {
    PetscCall(data_file_next_line(file, &line));
    *count = line ? split(line, words) : 0;
  } while (line && !*count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scripts often write indices as floating-point numbers, so 3.0e+00 is accepted. */
static long long read_whole(DataFile *file, const char *word)
{
  enum { SAFE_DIGITS = 18 };
  long long whole = 0;
  int length = 0;
  while (length < SAFE_DIGITS && word[length] >= '0' && word[length] <= '9')
    whole = 10 * whole + (word[length++] - '0');
  if (!word[length]) return whole;
  const PetscReal value = data_file_number(file, word);
  if (value != PetscFloorReal(value)) data_file_fail(file, "'%.60s' is not a whole number", word);
  if (PetscAbsReal(value) >= 1e18) data_file_fail(file, "'%.60s' is too large for a size or an index", word);
  return data_file_failed(file) ? 0 : (long long)value;
}

static PetscInt read_index(DataFile *file, const char *word, const char *kind, long long size)
{
  const long long index = read_whole(file, word);
  if (index >= 1 && index <= size) return (PetscInt)(index - 1);
  data_file_fail(file, "%s index %lld is outside the range 1 to %lld%s", kind, index, size,
                 index ? "" : "; Matrix Market counts from 1");
  return 0;
}

/* An array is listed by columns: all of each, or the part on or strictly below the diagonal. */
static void advance_cursor(Market *market, long long rows)
{
  Entry *cursor = &market->cursor;
  if (++cursor->row < rows) return;
  cursor->column++;
  cursor->row = market->mirror ? cursor->column + (market->mirror < 0) : 0;
}

static void reflect(DataFile *file, Market *market, Entry entry)
{
  if (entry.row == entry.column) {
    if (market->mirror < 0 && entry.value != 0)
      data_file_fail(file, "a skew-symmetric matrix has a zero diagonal, but this entry is %g", entry.value);
    return;
  }
  const int above = entry.column > entry.row;
  if (!market->side_line[above]) market->side_line[above] = file->place.line;
  if (market->side_line[!above])
    data_file_fail(
        file,
        "this entry is %s the diagonal and that of line %d is %s it, so mirroring may count values "
        "twice; list one triangle, or declare the matrix general",
        above ? "above" : "below", market->side_line[!above], above ? "below" : "above");
  market->reflection = (Entry){entry.column, entry.row, market->mirror * entry.value};
  market->pending = 1;
}

static void read_entry(Reader *reader, char *const words[], int count, Entry *entry)
{
  Market *market = reader->state;
  DataFile *file = &reader->file;
  const int wanted = market->array ? 1 : market->pattern ? 2 : 3;
  if (market->got++ == market->declared)
    data_file_fail(file, "too many entries: line %d declares %lld", market->size_line, market->declared);
  if (count != wanted) {
    data_file_fail(file, "expected %s, but the line has %d word%s",
                   market->array     ? "one value"
                   : market->pattern ? "'row column'"
                                     : "'row column value'",
                   count, count == 1 ? "" : "s");
    return;
  }
  if (market->array) {
    *entry = market->cursor;
    advance_cursor(market, reader->rows);
  } else {
    entry->row = read_index(file, words[0], "row", reader->rows);
    entry->column = read_index(file, words[1], "column", reader->columns);
  }
  entry->value = market->pattern ? 1 : data_file_number(file, words[count - 1]);
}

static PetscErrorCode next_entry(Reader *reader, Entry *entry, PetscBool *found)
{
  Market *market = reader->state;
  char *words[MOST_WORDS] = {0};
  int count = 0;
  PetscFunctionBeginUser;
  *found = PETSC_TRUE;
  if (market->pending) {
    *entry = market->reflection;
    market->pending = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  do {
    PetscCall(next_words(&reader->file, words, &count));
    if (count) read_entry(reader, words, count, entry);
  } while (count && market->array && entry->value == 0);
  if (count && market->mirror) reflect(&reader->file, market, *entry);
  if (!count && market->got < market->declared)
    data_file_fail(&reader->file,
                   "the file is truncated: it has %lld of the %lld entries that line %d declares",
                   market->got, market->declared, market->size_line);
  if (!count) *found = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int is(const char *word, const char *keyword)
{
  return !strcasecmp(word, keyword);
}

static void read_banner(DataFile *file, char *line, Market *market)
{
  char *words[MOST_WORDS] = {0};
  if (split(line + strspn(line, "% \t"), words) != 5 || !is(words[1], "matrix")) {
    data_file_fail(file, "the banner must read '%%%%MatrixMarket matrix FORMAT FIELD SYMMETRY'");
    return;
  }
  const char *format = words[2], *field = words[3], *symmetry = words[4];
  market->array = is(format, "array");
  market->pattern = is(field, "pattern");
  if (is(symmetry, "symmetric") || is(symmetry, "hermitian")) market->mirror = 1;
  if (is(symmetry, "skew-symmetric") || is(symmetry, "skew")) market->mirror = -1;
  market->cursor.row = market->mirror < 0;

  if (!market->array && !is(format, "coordinate"))
    data_file_fail(file, "unknown format '%.60s'; expected coordinate or array", format);
  if (is(field, "complex")) data_file_fail(file, "complex values are not supported");
  if (!market->pattern && !is(field, "real") && !is(field, "double") && !is(field, "integer") &&
      !is(field, "unsigned-integer"))
    data_file_fail(file, "unknown field '%.60s'; expected real, integer or pattern", field);
  if (!market->mirror && !is(symmetry, "general"))
    data_file_fail(file, "unknown symmetry '%.60s'; expected general, symmetric or skew-symmetric", symmetry);
  if (market->pattern && market->array) data_file_fail(file, "a pattern needs the coordinate format");
}

static void read_sizes(Reader *reader, char *const words[], int count)
{
  Market *market = reader->state;
  DataFile *file = &reader->file;
  if (!count) data_file_fail(file, "the file is truncated: it ends before the line of sizes");
  if (count != (market->array ? 2 : 3)) {
    data_file_fail(file, "expected the sizes, as 'rows columns%s'", market->array ? "" : " entries");
    return;
  }
  const long long m = reader->rows = read_whole(file, words[0]);
  const long long n = reader->columns = read_whole(file, words[1]);
  if (market->mirror && m != n)
    data_file_fail(file, "a matrix with symmetry must be square, not %lld x %lld", m, n);
  if (!reader_check_sizes(reader)) return;

  /* In floating point, where the product cannot overflow. */
  double declared = market->mirror ? (double)n * (double)(n + market->mirror) / 2 : (double)m * (double)n;
  if (!market->array) declared = (double)read_whole(file, words[2]);
  if (declared < 0) data_file_fail(file, "the number of entries is negative");
  if (declared * (market->array ? 2 : 4) > (double)file->size)
    data_file_fail(file, "the file is truncated, or its sizes are wrong: %lld bytes cannot hold %.0f entries",
                   file->size, declared);
  if (data_file_failed(file)) return;
  market->declared = (long long)declared;
  market->size_line = file->place.line;
  if (!market->array) reader->stored = market->declared * (market->mirror ? 2 : 1);
}

PetscErrorCode market_start(Reader *reader)
{
  Market *market = NULL;
  char *line = NULL, *words[MOST_WORDS] = {0};
  int count = 0;
  PetscFunctionBeginUser;
  PetscCall(data_file_start_text(&reader->file));
  do PetscCall(data_file_next_line(&reader->file, &line));
  while (line && (*line == '%' || *line == '#') && !is_market_banner(line));
  if (!line || !is_market_banner(line)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&market));
  reader->state = market;
  reader->next = next_entry;
  read_banner(&reader->file, line, market);
  PetscCall(next_words(&reader->file, words, &count));
  read_sizes(reader, words, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}
