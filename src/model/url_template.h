/* URLs with $Number$ or $Number%05d$ in them, as in DASH; $$ is a dollar sign. Any thread. */
#ifndef GGAP_MODEL_URL_TEMPLATE_H
#define GGAP_MODEL_URL_TEMPLATE_H

#include <stdint.h>

#include "json/value.h"

/*
 * Whether it is such a template, and gives a valid URL or path for each number up to `last`.
 * A `stored` one need only be a template.
 */
bool url_template_check(const char *template, int64_t last, bool stored, struct error *error);

/* For a template that passed the check, and a number from 0 to its `last`. */
void url_template_fill(const char *template, int64_t number, char url[JSON_VALUE_LONGEST_URL + 1]);

#endif
