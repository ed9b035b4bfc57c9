/*
 * The forecast of a content's share of a node's requests, as a weighted sum of predictors, and
 * learning those weights. One thread.
 */
#ifndef GGAP_FORECAST_MIXTURE_H
#define GGAP_FORECAST_MIXTURE_H

#include "forecast/counts.h"

/* After pool_derive(): derives the weights, each content's class and rate, and the horizon. */
void mixture_derive(struct forecast *forecast);

/* The parts of a node's forecast for a content, as shares of its requests. */
struct by_half_life mixture_predict_own(const struct forecast *forecast,
                                        const struct node_row *node,
                                        const struct node_entry *entry);
struct by_half_life mixture_predict_pooled(const struct forecast *forecast,
                                           const struct node_row *node,
                                           const struct content_row *content);

/* What one renewal teaches. It reads only what was derived before that renewal. */
struct lesson;

struct lesson *mixture_begin_lesson(struct forecast *forecast);
/* Then observe each of the node's entries as it was, and an empty one for each new content. */
void mixture_open_node(struct lesson *lesson, uint32_t node, double requests);
void mixture_observe(struct lesson *lesson, const struct node_entry *entry, float requests);
/* Adds it to the forecast's evidence, and frees it. */
void mixture_end_lesson(struct lesson *lesson, double seconds);

#endif
