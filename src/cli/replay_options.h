/* What the options of `ggap replay` say. Main thread only. */
#ifndef GGAP_CLI_REPLAY_OPTIONS_H
#define GGAP_CLI_REPLAY_OPTIONS_H

#include "cli/log_options.h"
#include "replay/network.h"

#define REPLAY_MOST_SIZES 32
#define REPLAY_DEFAULT_REACH 0.5

/* One of the two is above 0. */
struct replay_size {
    int64_t bytes;
    double share; /* of the bytes of all files that were asked for */
};

struct replay_options {
    struct log_options logs;
    const char *problem, *html; /* paths, or NULL */
    struct replay_size sizes[REPLAY_MOST_SIZES];
    size_t size_count;
    struct replay_layout layout; /* only the reach */
    struct fill_mode fill;
    bool has_fill;
    double interval, time_limit;           /* 0 unless given */
    double warm_up_share, warm_up_seconds; /* one is 0 */
};

remote_setter replay_options_set_problem, replay_options_add_capacities, replay_options_set_reach,
    replay_options_set_fill, replay_options_set_interval, replay_options_set_time_limit,
    replay_options_set_warm_up, replay_options_set_html;
void replay_options_describe_fill(const void *settings, struct buffer *out);
void replay_options_set_defaults(void *settings);

#endif
