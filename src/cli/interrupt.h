/* Ctrl-C as a request to finish early. Main thread only; it lasts until the process ends. */
#ifndef GGAP_CLI_INTERRUPT_H
#define GGAP_CLI_INTERRUPT_H

#include <stdatomic.h>

/* From now on the first SIGINT sets the returned flag, and a later one kills as usual. */
const atomic_bool *interrupt_catch(void);

#endif
