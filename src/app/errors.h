/* Turns a PETSc error into one message and an exit status. */
#ifndef LONGSTEP_APP_ERRORS_H
#define LONGSTEP_APP_ERRORS_H

#include "app/session.h"

/* Replaces PETSc's traceback, unless the option -traceback is given. Collective. */
PetscErrorCode errors_install(void);

/* While this is on, whatever PETSc objects to is put down to the options. */
void errors_blame_options(PetscBool on);

/* Ends the work of main(). An error that every rank has met is printed once. If some rank never comes here,
   the job is aborted, so that none waits for ever. */
ExitStatus errors_conclude(PetscErrorCode code);

#endif
