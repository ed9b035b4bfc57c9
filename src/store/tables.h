/*
 * A store's tables in PostgreSQL, in the first schema of the search path, and the channel on which
 * its daemons notify each other. Errors are left in the session. Use the session's thread.
 */
#ifndef GGAP_STORE_TABLES_H
#define GGAP_STORE_TABLES_H

#include "store/session.h"

/* In SQL, the channel's name, which differs from that of a store in another schema. */
#define TABLES_CHANNEL "('ggapd_' || 'ggapd_head'::regclass::oid)"

/* The first character of a notice. */
#define TABLES_COMMITTED "c" /* then the commit's number */
#define TABLES_REGROUPED "m"
#define TABLES_HEARD "h" /* then nodes, each followed by a line feed */

/* Later formats must keep this statement working, so that they can be refused. */
#define TABLES_READ_HEAD                   \
    "SELECT format, last_commit, horizon," \
    " current_setting('synchronous_standby_names') <> '' OR pg_is_in_recovery() FROM ggapd_head"

struct tables_head {
    int format;
    uint64_t last_commit, horizon;
    bool is_replicated; /* the server has synchronous standbys, or is itself a standby */
};

/* Connects and finds the tables. On failure the session has no connection. */
bool tables_connect(struct session *session, bool create);

/* Adds the column `lease` to a table of members that a release before format 2 made. */
bool tables_extend_members(struct session *session);

/* Runs statements that end with TABLES_READ_HEAD. Fails if the format is a newer one. */
bool tables_read_head(struct session *session, const char *statements, struct tables_head *head);

#endif
