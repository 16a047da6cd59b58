#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier): for dl_iterate_phdr()
#include "app/option_names.h"
#include "model/input_error.h"
#include <ctype.h>
#ifdef __ELF__
#include <link.h>
#endif

enum { LONGEST = 128, FEWEST_NAMES = 1000, MOST_STRINGS = 1 << 15 }; /* PETSc has over 2000 names */

/* Strings of the libraries, without the dash of a name or the last underscore of a prefix. */
typedef struct {
  int count;
  const char *items[MOST_STRINGS];
} Strings;

struct OptionNames {
  Strings options, prefixes;
  int in_code; /* whether the search is of segments that hold instructions */
};

#ifdef __ELF__
/* The segment also holds AddressSanitizer's gaps between its objects. */
__attribute__((no_sanitize("address"))) static void search_segment(const char *bytes, size_t size,
                                                                   OptionNames *names)
{
  for (size_t i = 1, start = 1; i < size; i++) {
    const char c = bytes[i];
    if (((c | ' ') >= 'a' && (c | ' ') <= 'z') || (c >= '0' && c <= '9') || c == '_' || c == '%') continue;
    if (!c && i > start + 1 && i < start + LONGEST) {
      Strings *list = bytes[i - 1] == '_'       ? &names->prefixes
                      : bytes[start - 1] == '-' ? &names->options
                                                : NULL;
      if (list && list->count < MOST_STRINGS) list->items[list->count++] = bytes + start;
    }
    start = i + 1;
  }
}

static int search_library(struct dl_phdr_info *library, size_t size, void *context)
{
  const char *slash = strrchr(library->dlpi_name, '/'), *name = slash ? slash : library->dlpi_name;
  OptionNames *names = context;

  (void)size;
  if (*name && !strstr(name, "petsc") && !strstr(name, "longstep")) return 0; /* the program has no name */
  for (int k = 0; k < library->dlpi_phnum; k++) {
    const ElfW(Phdr) *segment = &library->dlpi_phdr[k];
    if (segment->p_type == PT_LOAD && segment->p_flags == (names->in_code ? PF_R | PF_X : PF_R))
      search_segment((const char *)(library->dlpi_addr + segment->p_vaddr), segment->p_filesz, names);
  }
  return 0;
}
#endif

const OptionNames *option_names_collect(Arena **arena)
{
  OptionNames *names = arena_allocate(arena, 1, sizeof *names);

#ifdef __ELF__
  /* Some linkers put the strings with the instructions, which take longer to search. */
  for (; names->in_code < 2 && names->options.count < FEWEST_NAMES; names->in_code++)
    (void)dl_iterate_phdr(search_library, names);
#endif
  return names->options.count >= FEWEST_NAMES && names->options.count < MOST_STRINGS ? names : NULL;
}

/* Lower case, as PETSc ignores case; and without numbers, which stand for levels, blocks and parts, and the
   formats that print them. */
static void simplify(const char *text, char plain[LONGEST])
{
  int length = 0;

  for (const char *c = text; *c && length < LONGEST - 1; c++) {
    if (*c == '%')
      c += strspn(c + 1, "l") + (c[1 + strspn(c + 1, "l")] != '\0');
    else if (!isdigit((unsigned char)*c) && (*c != '_' || (length > 0 && plain[length - 1] != '_')))
      plain[length++] = (char)tolower((unsigned char)*c);
  }
  plain[length - (length > 0 && plain[length - 1] == '_')] = '\0';
}

/* Whether the text is a string of the list or, with `as_word`, a word of one. */
static int is_listed(const Strings *list, const char *text, int as_word)
{
  char wanted[LONGEST], plain[LONGEST];

  simplify(text, wanted);
  const size_t length = strlen(wanted);
  if (!length) return as_word;
  for (int k = 0; k < list->count; k++) {
    simplify(list->items[k], plain);
    if (!strcmp(plain, wanted)) return 1;
    for (const char *at = plain; as_word && (at = strstr(at, wanted)); at++)
      if ((at == plain || at[-1] == '_') && (!at[length] || at[length] == '_')) return 1;
  }
  return 0;
}

/* Where the name proper may start at the latest: at the first word that no prefix has, or at the last. */
static const char *end_of_prefix(const OptionNames *names, const char *text)
{
  char word[LONGEST];

  for (int named = 0; strchr(text, '_'); text = strchr(text, '_') + 1) {
    (void)snprintf(word, sizeof word, "%.*s", (int)strcspn(text, "_"), text);
    if (!named && !is_listed(&names->prefixes, word, 1) && !is_listed(&names->options, word, 1)) break;
    named |= !strcmp(word, "fieldsplit") || !strcmp(word, "multiblock"); /* the user's own names follow */
  }
  return text;
}

/* After a prefix, one word alone is too likely to be the tail of some other string. */
static int may_start(const char *text, const char *rest)
{
  return rest == text || (rest[-1] == '_' && strchr(rest, '_'));
}

static int is_known(const OptionNames *names, const char *text)
{
  for (const char *rest = text, *last = end_of_prefix(names, text); rest <= last; rest++)
    if (may_start(text, rest) && is_listed(&names->options, rest, 0)) return 1;
  return 0;
}

/* Mends a word of the prefix, if that gives a known option. */
static const char *mend_prefix(Arena **arena, const OptionNames *names, const char *text)
{
  static const char *const COMMON[] = {"ts",        "krylov",     "sub", "mass",   "factor",
                                       "part",      "analysis",   "mg",  "levels", "coarse",
                                       "redundant", "fieldsplit", NULL};
  const char *word = end_of_prefix(names, text), *rest = word + strcspn(word, "_0123456789");
  const char *meant = input_nearest_name(arena_print(arena, "%.*s", (int)(rest - word), word), COMMON);
  const char *mended = meant ? arena_print(arena, "-%.*s%s%s", (int)(word - text), text, meant, rest) : NULL;

  return mended && is_known(names, mended + 1) ? mended : NULL;
}

OptionVerdict option_names_judge(Arena **arena, const OptionNames *names, const char *option,
                                 const char **nearest)
{
  const char *text = option + 1;
  int least = INT_MAX, slip = 0;

  *nearest = NULL;
  if (is_known(names, text)) return OPTION_KNOWN;
  for (const char *rest = text, *last = end_of_prefix(names, text); rest <= last; rest++) {
    const int length = (int)strlen(rest);
    for (int k = 0; may_start(text, rest) && k < names->options.count; k++) {
      const char *name = names->options.items[k];
      const int distance = strchr(name, '%') ? INT_MAX : input_edit_distance(rest, name);
      const int close = distance <= (length < 10 ? 1 : 2), kin = !strncmp(rest, name, strcspn(rest, "_") + 1);
      if (distance >= least || distance > length / 3 || !(close || kin)) continue;
      least = distance;
      slip = close;
      *nearest = arena_print(arena, "-%.*s%s", (int)(rest - text), text, name);
    }
  }
  const char *mended = slip ? NULL : mend_prefix(arena, names, text);
  if (mended) *nearest = mended;
  return slip || mended ? OPTION_MISTYPED : OPTION_UNKNOWN;
}
