/*
 * Adds up requests, in any order, into traffic reports in order of time: one for each node and
 * minute. A report depends on nothing but its own requests, so the same lines give the same report
 * in whatever files and company they come. What does not fit in memory goes to a temporary file.
 * One thread.
 */
#ifndef GGAP_IMPORT_LOG_LOG_TALLY_H
#define GGAP_IMPORT_LOG_LOG_TALLY_H

#include "import/log/log_reader.h"
#include "model/traffic.h"

#define LOG_TALLY_STEP 60 /* seconds */

struct log_tally;

struct log_tally *log_tally_create(void);
void log_tally_free(struct log_tally *tally);

/* The request must have a node. After a failure the tally can only be freed. */
bool log_tally_add(struct log_tally *tally, const struct log_request *request, struct error *error);

/*
 * Once every request is in. The report is lent until the next call; a minute with very many files
 * takes several. False at the end, where the error's kind is ERROR_NONE, and on a failure.
 */
bool log_tally_next(struct log_tally *tally, struct traffic_report *report, struct error *error);

#endif
