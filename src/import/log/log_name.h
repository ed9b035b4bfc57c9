/* What the path of a log says about its node. The caller frees the results. Any thread. */
#ifndef GGAP_IMPORT_LOG_LOG_NAME_H
#define GGAP_IMPORT_LOG_LOG_NAME_H

#include "base/text.h"

/* One step of a path, without what any log has: "sbs-1" for sbs-1.access.log.2.gz. Perhaps empty.
 */
char *log_name_strip(struct text step);

/* A valid id, from the last step that says anything: "sbs-1" for sbs-1/nginx/access.log-20251221.
 */
char *log_name_guess_node(const char *path);

#endif
