/* The runs of one trace at several disk sizes, and what they show, in words. Any thread. */
#ifndef GGAP_REPLAY_STUDY_H
#define GGAP_REPLAY_STUDY_H

#include "base/units.h"
#include "replay/run.h"

/* It borrows everything. */
struct replay_study {
    const struct replay_trace *trace;
    const struct replay_layout *layout; /* but for its capacity */
    const struct replay_settings *settings;
    const struct replay_run *runs; /* by rising capacity */
    size_t count;                  /* at least 1 */
    const struct replay_run *main; /* the one to show in detail */
    char *const *logs;             /* their names, ended by NULL */
    const char *reading;           /* a sentence on what became of their lines */
};

/* These three add lines that end with a line break, and have none of the user's text. */

/* To follow `reading`. */
void replay_study_describe(const struct replay_study *study, struct buffer *out);
/* Whether ggapd is ahead of a lone LRU, and of the best other cache. */
void replay_study_judge(const struct replay_run *run, struct buffer *out);
/* Why the figures may mislead, if they may. */
void replay_study_list_warnings(const struct replay_study *study, struct buffer *out);

/* With one node, the ways of asking neighbours only repeat the lone caches. */
bool replay_study_shows_policy(const struct replay_study *study, size_t policy);

/* "56.8%". */
struct units_text replay_study_format_share(double share);
/* A node's disk against all the files that were asked for: "0.25%". */
struct units_text replay_study_format_disk(const struct replay_study *study,
                                           const struct replay_run *run);
/* Exactly, as an option takes it: "90s", "3h". */
struct units_text replay_study_format_duration(double seconds);
/* In UTC, by a format of strftime(). */
struct units_text replay_study_format_time(double time, const char *format);
struct units_text replay_study_format_bytes(double bytes);

#endif
