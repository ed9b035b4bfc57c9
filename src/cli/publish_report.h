/* What `ggap publish` tells its user: progress, failures, and the outcome. Main thread only. */
#ifndef GGAP_CLI_PUBLISH_REPORT_H
#define GGAP_CLI_PUBLISH_REPORT_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

struct publish_report {
    json_t *titles;   /* the records of struct title_change, once the daemon has them */
    json_t *failures; /* [{"source", "error"}] */

    size_t done, total; /* manifests */
    int64_t digested;   /* bytes */
    double next_draw;
    bool has_terminal, is_drawn;
};

void publish_report_open(struct publish_report *report);
void publish_report_close(struct publish_report *report);

/* Draws the progress bar if that is due. Erase it before anything else is printed. */
void publish_report_draw(struct publish_report *report);
void publish_report_erase(struct publish_report *report);

/* Prints it at once, and keeps it for the outcome. */
void publish_report_fail(struct publish_report *report, const char *source, const char *cause);

/* Adds the members counts, titles and failed to a document. */
void publish_report_describe(const struct publish_report *report, json_t *document);
void publish_report_print(const struct publish_report *report, bool is_dry_run);
/* What the operator has to do next, if anything. */
void publish_report_advise(const struct publish_report *report);

#endif
