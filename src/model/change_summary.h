/* Says in one line what a write did. Any thread. */
#ifndef GGAP_MODEL_CHANGE_SUMMARY_H
#define GGAP_MODEL_CHANGE_SUMMARY_H

#include "model/reversal.h"

/*
 * Such as: removed 40 contents (a, b, c and 37 more); changed capacity, drain of node harbour
 * Its length is bounded, however many the changes.
 */
void change_summary_write(const struct object_change *changes, size_t count, struct buffer *out);

#endif
