/*
 * One visit to a content of the core: each of its items is searched in turn, and then the content
 * as a whole may come or go. The item search's thread.
 */
#ifndef GGAP_SOLVER_DENSE_CONTENT_SEARCH_H
#define GGAP_SOLVER_DENSE_CONTENT_SEARCH_H

#include "solver/dense/item_search.h"

/* Leaves the content placed whole or not at all, if it was so or the meter lasts. */
void content_search_run(struct item_search *search, uint32_t content);

#endif
