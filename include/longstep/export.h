#ifndef LONGSTEP_EXPORT_H
#define LONGSTEP_EXPORT_H

/* Marks the only symbols that liblongstep exports. */
#ifdef __cplusplus
#define LONGSTEP_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define LONGSTEP_EXTERN extern __attribute__((visibility("default")))
#endif

#endif
