/* Ctrl-C as a request to finish early. Main thread only; it lasts until the process ends. */
#ifndef GGAP_CLI_INTERRUPT_H
#define GGAP_CLI_INTERRUPT_H

#include <stdatomic.h>
#include <stdbool.h>

/* From now on the first SIGINT sets the returned flag, and a later one kills as usual. */
const atomic_bool *interrupt_catch(void);

/* Whether there was a SIGINT. If so, restores the default action, so that the next one kills. */
bool interrupt_settle(void);

#endif
