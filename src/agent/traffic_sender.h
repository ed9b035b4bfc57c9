/*
 * Sends the node's traffic to the daemon, oldest first. A report that may have arrived is sent
 * again as it was, so that it counts once. One thread at a time.
 */
#ifndef GGAP_AGENT_TRAFFIC_SENDER_H
#define GGAP_AGENT_TRAFFIC_SENDER_H

#include "agent/settings.h"

struct meter;
struct traffic_sender;

/* Borrows all, of which `state` is the agent's state folder. */
struct traffic_sender *traffic_sender_create(const struct agent_settings *settings, int state,
                                             struct meter *meter, double heartbeat);
/* Spends a few seconds at most on sending what is left, and frees the sender. */
void traffic_sender_finish(struct traffic_sender *sender);

/* Counts, and unless `remote` is NULL makes one call if that is due. Call it several times a
 * second. */
void traffic_sender_step(struct traffic_sender *sender, struct remote *remote);

/* Learns the daemon's clock from a reply that has just come. */
void traffic_sender_note_date(struct traffic_sender *sender, const struct remote_reply *reply);

#endif
