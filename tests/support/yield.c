/* Preloaded into the tests on MPICH, whose ranks spin while they wait. With more ranks than cores, each
   message would then cost a time slice. Debian's MPICH polls UCX as it spins, so an idle poll gives the core
   away. */
#include <dlfcn.h>
#include <sched.h>

unsigned ucp_worker_progress(void *worker)
{
  static unsigned (*progress)(void *);

  if (!progress) *(void **)&progress = dlsym(RTLD_NEXT, "ucp_worker_progress");
  const unsigned events = progress(worker);
  if (!events) (void)sched_yield();
  return events;
}
