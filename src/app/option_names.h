/* Tells a mistyped PETSc option from one that nothing has asked for yet. Not collective.

   PETSc reads an option only when its object is set up, which may be deep inside a solve, and keeps no list
   of them. But each name is a string in the code that reads it, so the loaded libraries are that list, for
   any version and configuration. */
#ifndef LONGSTEP_APP_OPTION_NAMES_H
#define LONGSTEP_APP_OPTION_NAMES_H

#include "model/arena.h"

typedef struct OptionNames OptionNames;

typedef enum {
  OPTION_KNOWN,    /* a name in the libraries, after any plausible prefix */
  OPTION_MISTYPED, /* not known, but a letter or two from a name that is */
  OPTION_UNKNOWN   /* perhaps of another version of PETSc, or of a package that this one lacks */
} OptionVerdict;

/* Lives in the arena. NULL where the libraries cannot be searched. */
const OptionNames *option_names_collect(Arena **arena);

/* Names have their leading dash. *nearest is NULL if the option is known, or nothing resembles it. */
OptionVerdict option_names_judge(Arena **arena, const OptionNames *names, const char *option,
                                 const char **nearest);

#endif
