/* Each node keeps its most requested contents; ties go to the earlier content. One thread. */
#ifndef GGAP_SOLVER_FIRST_REQUESTED_H
#define GGAP_SOLVER_FIRST_REQUESTED_H

#include "solver/first/filling.h"

/* By node, the contents that it asks for and may hold whole. They serve any number of fillings. */
struct requests;

struct requests *requested_create(const struct instance *instance);
void requested_free(struct requests *requests);

/* Gives each node whole contents, passing over those that do not fit or may have no more copies. */
void requested_keep_whole(struct requests *requests, struct filling *filling);

/* After that, gives each node what fits of the first that did not, if that is placed elsewhere. */
void requested_keep_parts(const struct requests *requests, struct filling *filling);

#endif
