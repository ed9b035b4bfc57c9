/*
 * Shows a solve's utility and bound, summed over its zones, on standard error. The main thread
 * starts and stops it; its observer may be called from any thread in between.
 */
#ifndef GGAP_CLI_SOLVE_PROGRESS_H
#define GGAP_CLI_SOLVE_PROGRESS_H

#include "solver/solver.h"

struct solve_progress;

/*
 * With `trace`, each change prints the line "SECONDS UTILITY BOUND". Without it, a terminal gets
 * one line that is redrawn, and anything else gets nothing. Sets `observer` if it has to listen.
 */
struct solve_progress *solve_progress_start(size_t zone_count, bool trace,
                                            struct solver_observer *observer);

/* Clears the terminal's line and frees `progress`. The solve must have returned. */
void solve_progress_stop(struct solve_progress *progress);

#endif
