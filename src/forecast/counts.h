/* The decayed counts that a forecast consists of, and their tables. For the other files of
 * forecast/. */
#ifndef GGAP_FORECAST_COUNTS_H
#define GGAP_FORECAST_COUNTS_H

#include "forecast/forecast.h"

#define SECONDS_PER_HOUR 3600.0
/* A larger count is taken as this, so that no sum or product of floats overflows. */
#define MOST_BYTES 1e18

/* Every count is kept with each of these half-lives, six times apart. */
enum half_life {
    HALF_LIFE_MINUTES, /* 10 minutes */
    HALF_LIFE_HOUR,
    HALF_LIFE_HOURS,  /* 6 hours */
    HALF_LIFE_DAY,    /* 36 hours */
    HALF_LIFE_WEEK,   /* 9 days */
    HALF_LIFE_MONTHS, /* 54 days */
    HALF_LIFE_YEAR,   /* 324 days */
    HALF_LIVES,
};

/* A predictor is a content's share of the node's own requests, or of its zone's, at a half-life. */
enum predictor_kind {
    PREDICTOR_OWN,
    PREDICTOR_POOLED,
    PREDICTOR_KINDS,
};

/* Contents with a like count and trend share their weights: see mixture.c. */
enum {
    COUNT_CLASSES = 10,
    HOURLY_TRENDS = 3,
    DAILY_TRENDS = 4,
    WEEKLY_TRENDS = 6,
    TREND_CLASSES = HOURLY_TRENDS * DAILY_TRENDS * WEEKLY_TRENDS,
    CLASSES = COUNT_CLASSES * TREND_CLASSES
};

struct by_half_life {
    float at[HALF_LIVES];
};

/* The requests that predictors were credited with, and those that they foresaw at a weight of 1. */
struct predictor_evidence {
    struct by_half_life credited, foreseen;
};

struct node_entry {
    uint32_t content;
    struct by_half_life bytes;
};

/* Rows start with their key. What follows "derived" is not packed. */
struct node_row {
    uint64_t key;
    double first, last; /* the times that its samples span */
    double lag;         /* the length of its last sample: the next may be due that much later */
    struct by_half_life requests;
    struct predictor_evidence evidence[PREDICTOR_KINDS];
    struct node_entry *entries; /* in order of content */
    uint32_t entry_count;

    /* Derived. */
    double volume;                                /* requests an hour */
    struct by_half_life pool_weights;             /* of its counts in the zone's */
    struct by_half_life per_request;              /* turns its counts into shares */
    struct by_half_life factors[PREDICTOR_KINDS]; /* on the classes' weights */
};

struct content_row {
    uint64_t key;
    float request_bytes;
    struct by_half_life spilled; /* bytes for which nodes' tables had no room */

    /* Derived. */
    struct by_half_life shares; /* of the zone's requests */
    float requests;             /* so far, in the zone */
    float rate;                 /* requests an hour */
    uint32_t class_index;
};

struct item_bytes {
    uint64_t content, item;
    float bytes;
};

struct forecast {
    double clock;
    double lessons; /* the renewals that it has learned from */
    struct node_row *nodes;
    struct content_row *contents;
    struct item_bytes *items; /* in order of both keys */
    uint32_t node_count, content_count, item_count;
    struct predictor_evidence evidence[PREDICTOR_KINDS][CLASSES];

    /* Derived. */
    struct by_half_life weights[PREDICTOR_KINDS][CLASSES];
    double horizon;
};

/* In seconds. */
double counts_get_half_life(enum half_life half_life);
/* What is left of 1 after so many seconds. */
struct by_half_life counts_decay(double seconds);
/* What is left at `clock` of 1 that came evenly between two times. */
struct by_half_life counts_spread(double start, double end, double clock);

/* Tiny floats are slow, so they become 0. */
static inline void counts_scale(struct by_half_life *counts, const struct by_half_life *factors)
{
    for (int h = 0; h < HALF_LIVES; h++) {
        float scaled = counts->at[h] * factors->at[h];
        counts->at[h] = scaled > 1e-12F ? scaled : 0;
    }
}

static inline void counts_add(struct by_half_life *counts, const struct by_half_life *more,
                              float factor)
{
    for (int h = 0; h < HALF_LIVES; h++)
        counts->at[h] += more->at[h] * factor;
}

static inline float counts_sum(const struct by_half_life *values)
{
    float sum = 0;
    for (int h = 0; h < HALF_LIVES; h++)
        sum += values->at[h];
    return sum;
}

/* The index of a key among sorted rows that start with one, or FORECAST_ABSENT. */
uint32_t counts_find(const void *rows, uint32_t count, size_t size, uint64_t key);
/* For qsort() over such rows. */
int counts_compare_keys(const void *left, const void *right);

#endif
