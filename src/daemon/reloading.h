/*
 * Reloads that have an answer, which a signal lacks. A connection to a Unix socket is the request,
 * and the reply is one byte, sent once the new configuration is in force or has been refused.
 */
#ifndef GGAP_DAEMON_RELOADING_H
#define GGAP_DAEMON_RELOADING_H

#include <event2/event.h>
#include <stdbool.h>

/* Names the socket that a daemon listens on. Without it there is none. */
#define RELOADING_VARIABLE "GGAP_RELOAD_SOCKET"

enum reloading_outcome {
    RELOADING_DONE = 'D',
    RELOADING_REFUSED = 'R',
    RELOADING_STOPPING = 'S',
};

/* The daemon's side. The caller sets the first two members and zeroes the rest. Loop thread only.
 */
struct reloading {
    enum reloading_outcome (*reload)(void *argument);
    void *argument;
    char *path;
    struct evconnlistener *listener;
    struct event *pause;
};

/* Listens if the environment asks for it. False after logging the cause. Close it in every case. */
bool reloading_listen(struct reloading *reloading, struct event_base *base);
void reloading_close(struct reloading *reloading);

/* The client's side: waits for the answer. False after logging why the daemon has not reloaded. */
bool reloading_request(const char *path);

#endif
