#include "solver/team.h"

#include <pthread.h>
#include <stdbool.h>

#include "base/memory.h"

struct team {
    unsigned size, started;
    pthread_t *threads;
    pthread_mutex_t lock;
    pthread_cond_t work, done;
    team_task *task;
    void *context;
    unsigned count, next, finished;
    bool stopping;
};

/* Called, and returns, with the lock held. */
static void take_tasks(struct team *team)
{
    while (team->next < team->count) {
        unsigned mine = team->next++;
        pthread_mutex_unlock(&team->lock);
        team->task(team->context, mine);
        pthread_mutex_lock(&team->lock);
        if (++team->finished == team->count)
            pthread_cond_signal(&team->done);
    }
}

static void *serve(void *argument)
{
    struct team *team = argument;
    pthread_mutex_lock(&team->lock);
    for (take_tasks(team); !team->stopping; take_tasks(team))
        pthread_cond_wait(&team->work, &team->lock);
    pthread_mutex_unlock(&team->lock);
    return NULL;
}

struct team *team_create(unsigned size)
{
    struct team *team = memory_allocate(1, sizeof *team);
    team->size = size ? size : 1;
    team->threads = memory_allocate(team->size, sizeof *team->threads);
    pthread_mutex_init(&team->lock, NULL);
    pthread_cond_init(&team->work, NULL);
    pthread_cond_init(&team->done, NULL);
    return team;
}

void team_free(struct team *team)
{
    pthread_mutex_lock(&team->lock);
    team->stopping = true;
    pthread_cond_broadcast(&team->work);
    pthread_mutex_unlock(&team->lock);
    for (unsigned k = 0; k < team->started; k++)
        pthread_join(team->threads[k], NULL);
    pthread_mutex_destroy(&team->lock);
    pthread_cond_destroy(&team->work);
    pthread_cond_destroy(&team->done);
    free(team->threads);
    free(team);
}

unsigned team_size(const struct team *team)
{
    return team ? team->size : 1;
}

void team_run(struct team *team, unsigned count, team_task *task, void *context)
{
    if (team_size(team) == 1 || count == 1) {
        for (unsigned k = 0; k < count; k++)
            task(context, k);
        return;
    }
    /* Where a thread cannot be had, the others do its share. */
    while (team->started + 1 < team->size && team->started + 1 < count &&
           pthread_create(&team->threads[team->started], NULL, serve, team) == 0)
        team->started++;
    pthread_mutex_lock(&team->lock);
    team->task = task;
    team->context = context;
    team->count = count;
    team->next = team->finished = 0;
    pthread_cond_broadcast(&team->work);
    take_tasks(team);
    while (team->finished < count)
        pthread_cond_wait(&team->done, &team->lock);
    pthread_mutex_unlock(&team->lock);
}
