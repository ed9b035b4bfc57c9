/*
 * How each origin is doing, as all downloads together see it. One that asks for a pause, or gives
 * no reply, gets no request for a while, and then a single one. Any thread.
 */
#ifndef GGAP_AGENT_FILL_ORIGINS_H
#define GGAP_AGENT_FILL_ORIGINS_H

#include "base/error.h"

#define ORIGINS_CAUSE_SIZE 128

struct origins;
struct origin_state;

struct origins *origins_create(void);
void origins_free(struct origins *origins);

/* Of an absolute URL's scheme, host and port. It lasts as long as `origins`. */
struct origin_state *origins_find(struct origins *origins, const char *url);

struct origin_view {
    bool is_paused;    /* no request has succeeded since its pause began */
    bool awaits_probe; /* yet the next one would be let through */
    double paused_for; /* seconds so far */
    bool is_silent;    /* requests are waiting, and none has had a byte in the last second */
    bool is_answering; /* one has */
    char cause[ORIGINS_CAUSE_SIZE]; /* of the pause, as a reason for a failure */
};

struct origin_view origins_view(struct origin_state *origin);

/* One request, with its redirects. One thread. */
struct origin_visit {
    struct origin_state *origin;
    bool is_probe;
    double heard_at; /* its start, or its last bytes */
};

/* False, with the cause, if the origin is paused. Else origins_leave() must follow. */
bool origins_enter(struct origin_state *origin, struct origin_visit *visit, struct error *error);
void origins_leave(struct origin_visit *visit);

/* The final reply's head has come. `retry_after` is 0 if it has none. */
void origins_note_reply(struct origin_visit *visit, int status, double retry_after);
/* No reply came, or it stopped for long. */
void origins_note_failure(struct origin_visit *visit, const char *cause);
/* Around the handling of some bytes, which may wait for the throttle: that is not silence. */
void origins_begin_receiving(struct origin_visit *visit);
void origins_end_receiving(struct origin_visit *visit);

/* Whether it refuses requests that have an Origin header, and allows the same ones without. */
bool origins_refuses_cors(struct origin_state *origin);
void origins_note_cors_refusal(struct origin_state *origin);

#endif
