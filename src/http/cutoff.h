/*
 * Sockets that send nothing after a deadline, even if the process is paused just before a write
 * and woken long after. No check by the caller can promise that, so a timer's signal, which
 * arrives before the next instruction runs, disconnects them. It takes SIGALRM. One thread.
 */
#ifndef GGAP_HTTP_CUTOFF_H
#define GGAP_HTTP_CUTOFF_H

#include <stdbool.h>

struct cutoff;

/* A new cutoff starts with its deadline passed. NULL, with errno set, on failure. */
struct cutoff *cutoff_create(void);
/* Accepts NULL. */
void cutoff_free(struct cutoff *cutoff);

/* `deadline` is a time of clock_monotonic(). Sockets that were cut off stay so. */
void cutoff_set(struct cutoff *cutoff, double deadline);

/* False if the deadline has passed; the caller must then not use the socket. */
bool cutoff_add(struct cutoff *cutoff, int descriptor);
/* Call it before closing the socket. */
void cutoff_remove(struct cutoff *cutoff, int descriptor);

#endif
