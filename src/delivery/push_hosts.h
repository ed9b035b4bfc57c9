/*
 * The hosts that pushes go to, and the pauses that they ask for. Many nodes may share one, such as
 * a controller. Times are those of clock_monotonic(). One thread.
 */
#ifndef GGAP_DELIVERY_PUSH_HOSTS_H
#define GGAP_DELIVERY_PUSH_HOSTS_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/queue.h>

struct push_host {
    char *origin;
    size_t users;
    unsigned pauses; /* in a row */
    double paused_until;
    double next_probe;              /* after a pause, pushes go singly until one is not refused */
    LIST_HEAD(, recipient) waiting; /* the caller's: those that were not admitted */
};

/* Start from {0}. It is empty again once every user has left. */
struct push_hosts {
    void *root; /* a tsearch() tree, by origin */
};

struct push_host *push_hosts_join(struct push_hosts *hosts, const char *url);
void push_hosts_leave(struct push_hosts *hosts, struct push_host *host);

/* 0 if a push may start, which it then must. Else the seconds until it may ask again. */
double push_hosts_admit(struct push_host *host, double now);

/* For a refusal. A pause that is under way can only grow, and counts once. */
void push_hosts_pause(struct push_host *host, double now, double seconds);
/* For any other outcome. True if this ends the wait of other pushes. */
bool push_hosts_reopen(struct push_host *host, double now);
/* Ends a pause early. */
void push_hosts_reset(struct push_host *host);

#endif
