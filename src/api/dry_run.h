/* Dry runs: writes that are solved but not stored, one at a time on a worker. Loop thread only. */
#ifndef GGAP_API_DRY_RUN_H
#define GGAP_API_DRY_RUN_H

#include "api/drop_guard.h"
#include "model/update.h"

/*
 * Answers with what the update would make of the live ledger, and whether the guard would want it
 * forced. Takes over `update`.
 */
void api_start_dry_run(struct api *api, struct http_request *request, struct update *update,
                       struct drop_guard guard);

#endif
