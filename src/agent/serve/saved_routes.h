/*
 * The node's routes on its disk, for a start while the daemon is away. They are only a hint, so a
 * failure is logged and does no harm. One thread, while the directory is locked.
 */
#ifndef GGAP_AGENT_SERVE_SAVED_ROUTES_H
#define GGAP_AGENT_SERVE_SAVED_ROUTES_H

#include "agent/settings.h"
#include "model/route_reader.h"

void saved_routes_write(const struct agent_settings *settings, const struct route_edition *edition);
/* False if there are none, or they are damaged or another node's. The caller releases the table. */
bool saved_routes_read(const struct agent_settings *settings, struct route_edition *edition);

#endif
