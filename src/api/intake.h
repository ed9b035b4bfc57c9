/*
 * The way in for every write and report: counts it against `limits.writes`, and chooses when and
 * on which thread its body is parsed. Loop thread only, but for `parse`.
 */
#ifndef GGAP_API_INTAKE_H
#define GGAP_API_INTAKE_H

#include "api/api.h"
#include "api/body.h"

/* Part of its owner, who sets the first six and keeps it until intake_end(). */
struct intake {
    struct api *api;
    struct http_request *request;
    workers_function *parse;   /* on any thread */
    workers_function *parsed;  /* then on the loop */
    workers_function *abandon; /* instead of both, once the request is answered with 503 */
    void *argument;

    bool counted, heavy;
    STAILQ_ENTRY(intake) link;
};

/* Takes a place among the writes, unless it has one. False means that it has replied. */
bool intake_admit(struct intake *intake);

/* May make both calls before it returns. */
void intake_parse(struct intake *intake, const struct body *body);

/* Gives up its place, and lets the next heavy body be parsed. Accepts a zeroed intake. */
void intake_end(struct intake *intake);

/* Abandons those that wait for their turn. */
void intake_stop(struct api *api);

#endif
