/* The change log's two kinds of record. For ledger/record_kinds.c, which has their contracts. */
#ifndef GGAP_LEDGER_CHANGES_LOG_RECORDS_H
#define GGAP_LEDGER_CHANGES_LOG_RECORDS_H

#include "ledger/draft.h"
#include "store/store.h"

const void *log_records_find_part(const struct ledger *ledger, const char *key);
void log_records_write_part(const void *object, struct buffer *out);
store_visitor log_records_read_part;

/* An entry is read after its parts. */
const void *log_records_find_entry(const struct ledger *ledger, const char *key);
void log_records_write_entry(const void *object, struct buffer *out);
store_visitor log_records_read_entry;

#endif
