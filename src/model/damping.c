/* The arithmetic of penalties, and their stored form. */
#include "model/damping.h"

#include <math.h>

#include "json/write.h"

/* A flap takes at least a ttl, so a shorter half-life would let no penalty build up. */
#define TTLS_PER_HALF_LIFE 10
/* The ceiling of the penalty, as the half-lives in which it decays to the threshold for reuse. */
#define MOST_HALF_LIVES 4
#define MOST_DOUBLINGS 3
#define NEGLIGIBLE_PENALTY 0.25
/* The most by which the stored end of a hold may be early: seconds, and a share of a half-life. */
#define UNSTORED_SECONDS 60.0
#define UNSTORED_SHARE 0.25

double damping_get_penalty(const struct damping *damping, double now)
{
    if (damping->penalty <= 0)
        return 0;
    return damping->penalty * exp2(-fmax(now - damping->time, 0) / damping->half_life);
}

double damping_get_expiry(const struct damping *damping)
{
    if (damping->penalty <= 0)
        return 0;
    double decay = damping->half_life * log2(damping->penalty / NEGLIGIBLE_PENALTY);
    return fmax(damping->time + decay, damping->until);
}

/*
 * A node may flap only while it has a share, as when fetching overloads it. Its penalty would then
 * give the same hold each time, so each further hold doubles the half-life.
 */
static double choose_half_life(int64_t holds, double ttl, const struct damping_settings *settings)
{
    double doublings = fmin(fmax((double)holds - 1, 0), MOST_DOUBLINGS);
    return fmax(settings->half_life, TTLS_PER_HALF_LIFE * ttl) * exp2(doublings);
}

struct damping damping_charge(struct damping last, double ttl, double now,
                              const struct damping_settings *settings)
{
    if (!settings->limit)
        return last;
    double reuse = settings->limit / 2.0;
    bool was_held = damping_holds_out(&last);
    struct damping next = {
        .penalty = fmin(damping_get_penalty(&last, now) + 1, reuse * exp2(MOST_HALF_LIVES)),
        .time = now,
        .holds = was_held || now < damping_get_expiry(&last) ? last.holds : 0,
    };
    bool is_held = was_held || next.penalty > settings->limit;
    next.holds += is_held && !was_held;
    next.half_life = choose_half_life(next.holds, ttl, settings);
    if (is_held) {
        double hold = fmin(next.half_life * log2(next.penalty / reuse), settings->max_hold);
        next.until = fmax(now + hold, last.until);
    }
    return next;
}

struct damping damping_release(struct damping last, double now,
                               const struct damping_settings *settings)
{
    last.until = fmin(last.until, last.time + settings->max_hold);
    if (!settings->limit || last.until <= now)
        last.until = 0;
    return last;
}

bool damping_is_news(const struct damping *stored, const struct damping *latest, double now)
{
    if (stored->until > now && latest->until >= stored->until)
        return latest->until - stored->until >=
               fmin(UNSTORED_SECONDS, UNSTORED_SHARE * latest->half_life);
    return latest->time != stored->time || latest->until != stored->until;
}

void damping_save(const struct damping *damping, struct buffer *out)
{
    json_write_raw(out, "{\"penalty\":");
    json_write_number(out, damping->penalty);
    json_write_key(out, "time");
    json_write_number(out, damping->time);
    json_write_key(out, "half_life");
    json_write_number(out, damping->half_life);
    json_write_key(out, "until");
    json_write_number(out, damping->until);
    json_write_key(out, "holds");
    json_write_integer(out, damping->holds);
    buffer_add_char(out, '}');
}

bool damping_load(const json_t *json, struct damping *damping)
{
    json_int_t holds = 0;
    if (json_unpack((json_t *)json, "{sF sF sF sF sI}", "penalty", &damping->penalty, "time",
                    &damping->time, "half_life", &damping->half_life, "until", &damping->until,
                    "holds", &holds) != 0)
        return false;
    damping->holds = holds;
    return damping->penalty > 0 && damping->half_life > 0 && damping->until >= 0 && holds >= 0;
}
