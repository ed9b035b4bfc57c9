/* A study as one HTML page that has no script and fetches nothing. Any thread. */
#ifndef GGAP_REPLAY_PAGE_H
#define GGAP_REPLAY_PAGE_H

#include "replay/study.h"

void replay_page_write(const struct replay_study *study, struct buffer *out);

#endif
