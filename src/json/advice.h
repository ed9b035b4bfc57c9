/* Suggests a fix for JSON that an editor, a shell or another language has spoilt. Any thread. */
#ifndef GGAP_JSON_ADVICE_H
#define GGAP_JSON_ADVICE_H

#include "base/text.h"

/* A constant phrase for a text whose first syntax error showed at `position`, or NULL. */
const char *json_advice_find(struct text text, size_t position);

#endif
