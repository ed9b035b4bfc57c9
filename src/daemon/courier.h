/*
 * Joins the journal to delivery: offers each committed plan that its node has yet to accept, and
 * commits a receipt when it has. Loop thread only.
 */
#ifndef GGAP_DAEMON_COURIER_H
#define GGAP_DAEMON_COURIER_H

#include "delivery/delivery.h"
#include "planner/journal.h"

struct courier {
    struct journal *journal;
    struct delivery *delivery;
    struct journal_observer observer;
};

/* Resumes the pushes that the last run left unaccepted. False after logging the cause. */
bool courier_start(struct courier *courier, struct event_base *base, struct journal *journal,
                   const struct delivery_settings *settings);

/* After the journal's last entry. Accepts a zeroed courier. */
void courier_finish(struct courier *courier);

#endif
