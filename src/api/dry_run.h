/* Dry runs: writes that are solved but not stored, one at a time on a worker. Loop thread only. */
#ifndef GGAP_API_DRY_RUN_H
#define GGAP_API_DRY_RUN_H

#include "api/api.h"
#include "model/update.h"

/* Answers with what the update would make of the live ledger. Takes over `update`. */
void api_start_dry_run(struct api *api, struct http_request *request, struct update *update);

#endif
