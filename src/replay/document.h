/* A study as JSON. Any thread. */
#ifndef GGAP_REPLAY_DOCUMENT_H
#define GGAP_REPLAY_DOCUMENT_H

#include "replay/study.h"

/* Adds members to an open object. */
void replay_document_write(const struct replay_study *study, struct buffer *out);

#endif
