/*
 * The neighbours that are passed over, by serve_url. One that fails stays so until a probe finds it
 * well, and the first probe comes later the more often it has failed. Any thread.
 */
#ifndef GGAP_AGENT_SERVE_HEALTH_H
#define GGAP_AGENT_SERVE_HEALTH_H

#include <stdbool.h>

struct health;

struct health *health_create(void);
void health_free(struct health *health);

bool health_is_usable(struct health *health, const char *serve_url);
/* For one that is dead or slow, not one that lacks a file. The probe will ask for `url`. */
void health_note_failure(struct health *health, const char *serve_url, const char *url,
                         const char *cause);

/* False if no probe is due. Else the caller frees both texts, and notes how the probe ends. */
bool health_take_probe(struct health *health, char **serve_url, char **url);
void health_note_probe(struct health *health, const char *serve_url, bool is_well);

#endif
