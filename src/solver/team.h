/* A few threads that run numbered tasks. The thread that creates a team is its only caller. */
#ifndef GGAP_SOLVER_TEAM_H
#define GGAP_SOLVER_TEAM_H

struct team;

typedef void team_task(void *context, unsigned task);

/* `size` counts the caller. Threads start at the first run that can use them. */
struct team *team_create(unsigned size);
void team_free(struct team *team);

/* 1 for NULL, which stands for the caller alone. */
unsigned team_size(const struct team *team);

/* Runs tasks 0 to count - 1, started in that order, and returns when all are done. */
void team_run(struct team *team, unsigned count, team_task *task, void *context);

#endif
