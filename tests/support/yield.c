/* Preloaded into the tests on MPICH, whose ranks spin while they wait. With more ranks than cores, each
   message would then cost a time slice. */
#include <dlfcn.h>
#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Debian's MPICH polls UCX as it spins, so an idle poll gives the core away. */
unsigned ucp_worker_progress(void *worker)
{
  static unsigned (*progress)(void *);

  if (!progress) *(void **)&progress = dlsym(RTLD_NEXT, "ucp_worker_progress");
  const unsigned events = progress(worker);
  if (!events) (void)sched_yield();
  return events;
}

/* Linux may schedule each session as a group, and a process then yields only within its own. So MPICH's
   launcher gives each rank a process group in place of a session. */
pid_t setsid(void)
{
  if (strcmp(program_invocation_short_name, "hydra_pmi_proxy") != 0) return (pid_t)syscall(SYS_setsid);
  return setpgid(0, 0) == 0 ? getpid() : -1;
}
