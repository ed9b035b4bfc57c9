/*
 * The solver library: instances in, solutions out. It has no globals and does no I/O, so any
 * number of solves may run at once. A call blocks, and uses up to `threads` threads meanwhile.
 */
#ifndef GGAP_SOLVER_SOLVER_H
#define GGAP_SOLVER_SOLVER_H

#include <stdatomic.h>

#include "solver/history.h"

struct tuning;

enum solver_algorithm {
    SOLVER_AUTO,
    SOLVER_PAPER,
    SOLVER_EXACT,
};

/* Which of its two methods `auto` uses. */
enum solver_method {
    SOLVER_BY_SHAPE,
    SOLVER_GENERAL,
    SOLVER_DENSE,
};

/* Is told a job's best utility and bound as they improve, on any of the solver's threads. */
struct solver_observer {
    void (*notify)(void *context, size_t job, double utility, double bound); /* optional */
    void *context;
    size_t job; /* set by the solver */
};

struct solver_settings {
    enum solver_algorithm algorithm;
    double time_limit; /* seconds, for the whole call */
    double gap;        /* stop at this 1 - utility/bound; 0 also disables stopping on a stall */
    double stability;  /* the share of utility that a job with a history gives up to move less */
    unsigned threads;  /* 0: one for each processor */
    uint64_t seed;
    bool resumes; /* goes on with a solve that was cut short: its history is of the same problem */
    const atomic_bool *cancel; /* optional; once true, the best answer so far is returned soon */
    const char *kernel;        /* see solver_has_kernel(); NULL for the fastest */
    struct solver_observer observer;
    /* For tests of `auto`, and trials by counted work. */
    enum solver_method method;
    unsigned most_rounds;        /* of search; 0 for no limit */
    const struct tuning *tuning; /* NULL for tuning_default */
};

enum solver_status {
    SOLVER_SOLVED,  /* also when cut short by the time limit or cancelled */
    SOLVER_REFUSED, /* the algorithm cannot take this instance */
    SOLVER_FAILED,  /* a fault of ours, such as an answer that failed the independent check */
};

/* One zone to solve. The caller sets `instance` and `history`, and frees `solution`. */
struct solver_job {
    const struct instance *instance;
    const struct history *history; /* optional */
    enum solver_status status;
    struct solution *solution; /* checked; NULL unless SOLVER_SOLVED */
    char message[200];         /* why not */
};

struct solver_settings solver_default_settings(void);

/* False if no algorithm has this name. */
bool solver_find_algorithm(const char *name, enum solver_algorithm *algorithm);
const char *solver_algorithm_name(enum solver_algorithm algorithm);

/* Whether this processor runs the pricing kernel "portable", "avx2" or "avx512". */
bool solver_has_kernel(const char *name);

static inline void solver_notify(const struct solver_settings *settings, double utility,
                                 double bound)
{
    const struct solver_observer *observer = &settings->observer;
    if (observer->notify)
        observer->notify(observer->context, observer->job, utility, bound);
}

struct solver_names {
    char text[64];
};

/* Every name, for help and error messages. */
struct solver_names solver_algorithm_names(void);

/* Solves the jobs side by side, sharing the time limit and the threads between them. */
void solver_solve(struct solver_job *jobs, size_t count, const struct solver_settings *settings);

#endif
