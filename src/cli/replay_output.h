/* Where the results of `ggap replay` go: a table, JSON or a page. Main thread only. */
#ifndef GGAP_CLI_REPLAY_OUTPUT_H
#define GGAP_CLI_REPLAY_OUTPUT_H

#include "cli/replay_options.h"
#include "import/log/log_reader.h"
#include "replay/study.h"

/* Reports what would go wrong with the page, so that nobody waits for it in vain. */
enum command_exit replay_output_check(const struct replay_options *options);

enum command_exit replay_output_write(const struct replay_options *options,
                                      const struct replay_study *study,
                                      const struct log_totals *totals);

#endif
