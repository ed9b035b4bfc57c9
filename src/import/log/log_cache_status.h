/* Where a reply's bytes came from, by the words that caches log. Any thread. */
#ifndef GGAP_IMPORT_LOG_LOG_CACHE_STATUS_H
#define GGAP_IMPORT_LOG_LOG_CACHE_STATUS_H

#include "import/log/log_reader.h"

/* "HIT", "TCP_MISS", "Miss from cloudfront", or a whole X-Cache or Cache-Status header. */
enum log_source log_cache_status_read(const char *text);

#endif
