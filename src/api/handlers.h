/* The handlers of the route table in api.c. Each takes a struct api. Loop thread only. */
#ifndef GGAP_API_HANDLERS_H
#define GGAP_API_HANDLERS_H

#include "api/api.h"

typedef void api_handler(struct http_request *request, void *context);

/* writes.c */
api_handler api_post_updates, api_post_undo;
api_handler api_put_node, api_patch_node, api_delete_node;
api_handler api_put_content, api_patch_content, api_delete_content;

/* objects.c */
api_handler api_get_problem, api_list_nodes, api_list_contents, api_get_node, api_get_content;

/* placements.c */
api_handler api_get_placement, api_get_plan;

/* node_routes.c */
api_handler api_get_routes;

/* reports.c */
api_handler api_post_report;

/* readmission.c */
api_handler api_readmit_node;

/* traffic.c */
api_handler api_post_traffic;

/* savings.c */
api_handler api_get_savings;

/* content_placement.c */
api_handler api_get_content_placement;

/* locate.c */
api_handler api_locate;

/* overview.c */
api_handler api_get_overview;

/* search.c */
api_handler api_search_contents;

/* changes.c */
api_handler api_get_changes, api_get_history;

/* log_page.c */
api_handler api_get_log;

/* pages.c */
api_handler api_get_dashboard, api_get_asset, api_get_openapi;

/* backups.c */
api_handler api_get_backup;

/* metrics.c */
api_handler api_get_metrics;

/* status.c */
api_handler api_get_status, api_get_node_status, api_get_probe, api_get_readiness;

#endif
