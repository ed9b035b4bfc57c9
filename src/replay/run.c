/* The loops that take each policy through the trace. */
#include "replay/run.h"

#include <math.h>

#include "base/clock.h"
#include "replay/schedule.h"

#define READS_BETWEEN_NOTICES 4096

const struct replay_policy replay_policies[REPLAY_POLICIES] = {
    [REPLAY_GGAPD] = {.key = "ggapd", .label = "ggapd"},
    [REPLAY_LONE_LRU] = {"lru_alone", "LRU alone", REPLAY_LRU, REPLAY_ALONE},
    {"s3fifo_alone", "S3-FIFO alone", REPLAY_S3FIFO, REPLAY_ALONE},
    {"lru_ask", "LRU asking neighbours", REPLAY_LRU, REPLAY_ASK},
    {"s3fifo_ask", "S3-FIFO asking neighbours", REPLAY_S3FIFO, REPLAY_ASK},
    {"lru_once", "LRU keeping one copy", REPLAY_LRU, REPLAY_ONCE},
    {"s3fifo_once", "S3-FIFO keeping one copy", REPLAY_S3FIFO, REPLAY_ONCE},
    {"lru_hash", "LRU sharded by hash", REPLAY_LRU, REPLAY_HASH},
    {"s3fifo_hash", "S3-FIFO sharded by hash", REPLAY_S3FIFO, REPLAY_HASH},
};

struct playback {
    const struct replay_trace *trace;
    const struct replay_network *network;
    const struct replay_settings *settings;
    struct replay_run *run;
    struct error *error;
    size_t reads;

    /* For ggapd. */
    struct replay_planning *planning;
    double deadline;
    struct replay_pace pace;
    double reported_until;
};

static bool is_cancelled(const struct playback *playback)
{
    return playback->settings->cancel && atomic_load(playback->settings->cancel);
}

static void notify(const struct playback *playback, size_t policy, const struct replay_read *read)
{
    const struct replay_settings *settings = playback->settings;
    if (settings->notify)
        settings->notify(settings->context, &replay_policies[policy],
                         (double)read->request / (double)playback->trace->count);
}

static bool next_read(struct playback *playback, size_t policy, struct replay_read *read)
{
    if (++playback->reads % READS_BETWEEN_NOTICES == 0)
        notify(playback, policy, read);
    return !is_cancelled(playback) && replay_trace_next(read);
}

static void play_caches(struct playback *playback, size_t policy)
{
    struct replay_caches *caches = replay_caches_create(
        &playback->trace->library, playback->network, &playback->run->scores[policy],
        replay_policies[policy].eviction, replay_policies[policy].sharing);
    for (struct replay_read read = {.trace = playback->trace}; next_read(playback, policy, &read);)
        replay_caches_serve(caches, &read);
    replay_caches_free(caches);
}

static bool solve(struct playback *playback, double time)
{
    struct solver_settings solver = solver_default_settings();
    solver.cancel = playback->settings->cancel;
    if (playback->settings->time_limit > 0)
        solver.time_limit = playback->settings->time_limit;
    else if (playback->pace.waited)
        solver.time_limit = replay_schedule_choose_time_limit(&playback->pace);
    return replay_planning_solve(playback->planning, &solver, time, playback->error);
}

static bool replan(struct playback *playback, double time)
{
    struct replay_effort *effort = &playback->run->effort, before = *effort;
    double began = clock_monotonic();
    replay_planning_renew(playback->planning, playback->reported_until, time);
    bool is_solved = solve(playback, time);
    replay_schedule_note_replan(&playback->pace,
                                clock_monotonic() - began - (effort->solving - before.solving),
                                effort->short_of_time > before.short_of_time);
    playback->reported_until = time;
    effort->replans++;
    return is_solved;
}

static bool end_interval(struct playback *playback, double time)
{
    struct replay_pace *pace = &playback->pace;
    pace->seconds_left = playback->deadline - clock_monotonic();
    pace->waited++;
    if (!playback->settings->may_skip || replay_schedule_can_afford(pace))
        return replan(playback, time);
    playback->run->skipped++;
    return true;
}

static bool play_ggapd(struct playback *playback)
{
    const struct replay_trace *trace = playback->trace;
    double interval = playback->settings->interval;
    double current = replay_schedule_round_down(trace->start, interval);
    struct replay_disks *disks =
        replay_disks_create(trace, playback->network, &playback->run->scores[REPLAY_GGAPD]);
    playback->planning =
        replay_planning_create(trace, playback->network, disks, &playback->run->effort);
    playback->pace.renewals_left = replay_schedule_count_renewals(trace, interval);
    playback->reported_until = current;

    /* Pins and stated demand are placed before any traffic. */
    bool is_solved = !trace->library.catalogue || solve(playback, trace->start);
    for (struct replay_read read = {.trace = trace};
         is_solved && next_read(playback, REPLAY_GGAPD, &read);) {
        double start = replay_schedule_round_down(read.time, interval);
        if (start > current) {
            current = start;
            replay_disks_pass_time(disks, start);
            is_solved = end_interval(playback, start);
            notify(playback, REPLAY_GGAPD, &read);
        }
        replay_disks_pass_time(disks, read.time);
        replay_planning_count(playback->planning, &read);
        replay_disks_serve(disks, &read);
    }
    replay_planning_free(playback->planning);
    replay_disks_free(disks);
    return is_solved;
}

enum replay_outcome replay_run_play(struct replay_run *run, const struct replay_trace *trace,
                                    const struct replay_layout *layout,
                                    const struct replay_settings *settings, struct error *error)
{
    double began = clock_monotonic();
    struct replay_network *network = replay_network_create(trace, layout);
    *run = (struct replay_run){.capacity = network->capacity};
    if (network->home_count)
        run->mean_capacity = (int64_t)(network->capacity / network->home_count);
    for (size_t policy = 0; policy < REPLAY_POLICIES; policy++)
        run->scores[policy] = replay_score_create(&settings->timeline);

    struct playback playback = {
        .trace = trace, .network = network, .settings = settings, .run = run, .error = error};
    for (size_t policy = REPLAY_GGAPD + 1; policy < REPLAY_POLICIES; policy++)
        play_caches(&playback, policy);
    /* ggapd comes last, as it can do with the time that is left. */
    double budget = replay_schedule_get_budget(trace);
    playback.deadline = fmax(began + budget, clock_monotonic() + budget / 2);
    bool is_solved = play_ggapd(&playback);
    replay_network_free(network);
    run->seconds = clock_monotonic() - began;
    if (is_solved && !is_cancelled(&playback))
        return REPLAY_DONE;
    replay_run_clear(run);
    return is_solved ? REPLAY_CANCELLED : REPLAY_FAILED;
}

void replay_run_clear(struct replay_run *run)
{
    for (size_t policy = 0; policy < REPLAY_POLICIES; policy++)
        replay_score_clear(&run->scores[policy]);
}

double replay_run_get_saved_share(const struct replay_run *run, size_t policy)
{
    return replay_score_get_saved_share(&run->scores[policy].total);
}

size_t replay_run_find_best_other(const struct replay_run *run)
{
    size_t best = REPLAY_LONE_LRU;
    for (size_t policy = best + 1; policy < REPLAY_POLICIES; policy++)
        if (replay_run_get_saved_share(run, policy) > replay_run_get_saved_share(run, best))
            best = policy;
    return best;
}
