/* Neighbours from positions. Any thread. */
#ifndef GGAP_IMPORT_REACH_H
#define GGAP_IMPORT_REACH_H

#include <jansson.h>

#include "base/error.h"

#define REACH_DEFAULT 0.5

/*
 * Gives each valid node, in an object by id, the others of its zone within `metres` on the globe as
 * neighbours, unless it names them already. Nodes with nothing but demand are left alone; any other
 * without a position is an error.
 */
bool reach_derive(json_t *nodes, double metres, double reach, struct error *error);

#endif
