/* What a write has to do with the change log. It goes from thread to thread with its write. */
#ifndef GGAP_API_WRITE_LOG_H
#define GGAP_API_WRITE_LOG_H

#include "api/api.h"
#include "ledger/changes/undoing.h"

struct write_log {
    struct recording recording;
    struct undo_order undo; /* zeroed unless the write is an undo */
    bool is_logged;
};

/* Loop. It borrows from the request. */
struct write_log write_log_open(const struct api *api, const struct http_request *request);
/* Makes the write an undo of the revision in the path. Loop. False means that it has replied. */
bool write_log_read_undo(struct write_log *log, struct http_request *request);

/* recording_apply(), as of now. The store's thread. */
void write_log_apply(struct write_log *log, struct draft *draft, const struct update *update,
                     const struct change *change);

/*
 * Adds the header GGAP-Undo, if the sender can undo the write. The revision alone does not tell: a
 * write that changes nothing gets that of someone else's. Loop.
 */
void write_log_offer_undo(const struct write_log *log, struct http_request *request,
                          int64_t revision);

#endif
