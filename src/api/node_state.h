/* A node's progress with its plan, as replies give it. Any thread. */
#ifndef GGAP_API_NODE_STATE_H
#define GGAP_API_NODE_STATE_H

#include "planner/liveness.h"

const char *node_state_name(const struct ledger *ledger, const char *node,
                            struct liveness_view view);

/* The members "planned", "accepted" and "stored". */
void node_state_write_versions(const struct ledger *ledger, const char *node, struct buffer *out);

/* The members "fill" and "trusted", defaults included. */
void node_state_write_modes(const struct node *node, struct buffer *out);

/* The members "silent", "held_out_until", "kept_until" and "outage". */
void node_state_write_silence(const struct state *state, const char *node, struct buffer *out);

#endif
