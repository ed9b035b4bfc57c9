/*
 * The running agent: starts its threads, runs the periodic tick, and stops them. Main thread only.
 */
#ifndef GGAP_AGENT_AGENT_H
#define GGAP_AGENT_AGENT_H

#include "agent/settings.h"
#include "base/command.h"

/* Returns after SIGTERM or SIGINT, or when it cannot go on. */
enum command_exit agent_run(const struct agent_settings *settings);

#endif
