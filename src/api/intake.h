/*
 * Admission of every write and report: counts it against `limits.writes`, and chooses when and on
 * which thread its body is parsed. Loop thread only, but for `parse`.
 */
#ifndef GGAP_API_INTAKE_H
#define GGAP_API_INTAKE_H

#include "api/api.h"
#include "api/body.h"

/* Part of its owner, who sets the first six fields and keeps it until intake_end(). */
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

/* Counts it against `limits.writes`, unless it is counted. False means that it has replied. */
bool intake_admit(struct intake *intake);

/* May call `parse` and `parsed` before it returns. */
void intake_parse(struct intake *intake, const struct body *body);

/* Stops counting it, and lets the next heavy body be parsed. Accepts a zeroed intake. */
void intake_end(struct intake *intake);

/* Replies 503 to the heavy bodies that still wait, and abandons them. */
void intake_stop(struct api *api);

#endif
