/* Recognises a full disk in the text of a failure that has no `disk_full` field. Any thread. */
#ifndef GGAP_MODEL_REASON_H
#define GGAP_MODEL_REASON_H

#include <stdbool.h>

/*
 * True only if the text can mean nothing but the node's own disk. A miss leaves one item failing,
 * in plain view; a false match could empty the node's plan.
 */
bool reason_means_disk_full(const char *reason);

#endif
