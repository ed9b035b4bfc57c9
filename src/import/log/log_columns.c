/* One vocabulary serves CSV, JSON and W3C, as each is often exported as another. */
#include "import/log/log_columns.h"

#include <string.h>
#include <strings.h>

#include "import/sheet/words.h"

static const struct field_names {
    const char *option; /* for --column, or NULL */
    const char *words;  /* best first */
} names[LOG_FIELD_COUNT] = {
    [LOG_FIELD_TIME] = {"time", "msec timeiso8601 timestamp time timelocal timestampms ts datetime "
                                "timeutc timestamputc datetimeutc unixtime epoch eventtime "
                                "edgestarttimestamp starttime startutc localtime timegenerated "
                                "createdat requestedat accesstime logtime when zeit uhrzeit"},
    [LOG_FIELD_DATE] = {"date", "date day datum"},
    [LOG_FIELD_NODE] = {"node", "node nodeid nodename xedgelocation edgelocation edgecolocode edge "
                                "pop station cell site scomputername hostname"},
    [LOG_FIELD_CONTENT] = {"content", "content contentid"},
    [LOG_FIELD_REQUEST] = {"request", "request requestline httprequest req"},
    [LOG_FIELD_URL] = {"url", "requesturi requesturl csuri url csuristem uri urloriginal "
                              "clientrequesturi httprequestrequesturl requestpath urlpath uripath "
                              "clientrequestpath path"},
    [LOG_FIELD_LABEL] = {NULL, "object objectid asset assetid video videoid item itemid file "
                               "filename title"},
    [LOG_FIELD_QUERY] = {"query", "csuriquery args querystring query urlquery"},
    [LOG_FIELD_HOST] = {"host", "xhostheader httphost requesthost clientrequesthost cshost vhost "
                                "urldomain host domain servername"},
    [LOG_FIELD_BYTES] = {"bytes", "bodybytessent bodybytes httpresponsebodybytes bodysentbytes "
                                  "scbytes bytessent bytes sentbytes bytesout responsebytes "
                                  "responsebodysize responsesize edgeresponsebytes "
                                  "downstreamcontentsize bytesserved bytestransferred size "
                                  "sizebytes filesize objectsize responselength length"},
    [LOG_FIELD_STATUS] = {"status", "scstatus status statuscode httpstatus responsestatus "
                                    "responsecode httpresponsestatuscode edgeresponsestatus "
                                    "downstreamstatus response"},
    [LOG_FIELD_METHOD] = {"method", "csmethod requestmethod method httpmethod httprequestmethod "
                                    "clientrequestmethod verb"},
    [LOG_FIELD_CACHE] = {"cache", "senthttpcachestatus upstreamcachestatus xedgeresponseresulttype "
                                  "xedgeresulttype cachestatus cachecachestatus senthttpxcache "
                                  "xcache upstreamcache cacheresult cache handling source"},
    [LOG_FIELD_AGENT] = {NULL, "httpuseragent csuseragent useragent useragentoriginal ua agent"},
    [LOG_FIELD_NEIGHBOR] = {NULL, "httpggapneighbor ggapneighbor"},
};

/* The NAME of "FIELD=NAME", if it is about this field. */
static const char *name_in(const char *choice, enum log_field field)
{
    const char *option = names[field].option;
    size_t length = option ? strlen(option) : 0;
    return option && strncmp(choice, option, length) == 0 && choice[length] == '='
               ? choice + length + 1
               : NULL;
}

const char *log_columns_check_choice(const char *text)
{
    for (enum log_field field = 0; field < LOG_FIELD_COUNT; field++) {
        const char *name = name_in(text, field);
        if (name && *name)
            return NULL;
    }
    return "must be FIELD=NAME, where FIELD is time, date, node, content, request, url, query, "
           "host, bytes, status, method or cache";
}

bool log_columns_is_chosen(const struct log_settings *settings, enum log_field field)
{
    for (size_t i = 0; i < settings->columns.count; i++)
        if (name_in(settings->columns.texts[i], field))
            return true;
    return false;
}

static bool is_target(enum log_field field)
{
    return field >= LOG_FIELD_CONTENT && field <= LOG_FIELD_LABEL;
}

/* The user's choice is the only column of its field, and of what was asked for. */
static bool is_overruled(const struct log_settings *settings, enum log_field field)
{
    for (enum log_field other = 0; other < LOG_FIELD_COUNT; other++)
        if ((other == field || (is_target(field) && is_target(other))) &&
            log_columns_is_chosen(settings, other))
            return true;
    return false;
}

struct log_meaning log_columns_find(const struct log_settings *settings, const char *name)
{
    for (size_t i = 0; i < settings->columns.count; i++) {
        for (enum log_field field = 0; field < LOG_FIELD_COUNT; field++) {
            const char *chosen = name_in(settings->columns.texts[i], field);
            if (chosen && strcasecmp(chosen, name) == 0)
                return (struct log_meaning){field, LOG_RANK_CHOSEN};
        }
    }
    char word[SHEET_MAX_WORD];
    bool is_word = sheet_word_make(name, word);
    for (enum log_field field = 0; is_word && field < LOG_FIELD_COUNT; field++) {
        size_t rank = sheet_word_find(word, names[field].words);
        if (rank && !is_overruled(settings, field))
            return (struct log_meaning){field, LOG_RANK_CHOSEN + rank};
    }
    return (struct log_meaning){0};
}

enum log_field log_columns_add(struct log_columns *columns, struct log_meaning meaning)
{
    size_t place = columns->count++, *best = &columns->ranks[meaning.field];
    if (!meaning.rank || (*best && *best <= meaning.rank))
        return LOG_FIELD_COUNT;
    *best = meaning.rank;
    columns->places[meaning.field] = place;
    return meaning.field;
}

int log_columns_count_lacking(const struct log_columns *columns, const char **name)
{
    bool has_time = columns->ranks[LOG_FIELD_TIME] || columns->ranks[LOG_FIELD_DATE];
    bool has_target = false, has_bytes = columns->ranks[LOG_FIELD_BYTES];
    for (enum log_field field = 0; field < LOG_FIELD_COUNT; field++)
        has_target = has_target || (is_target(field) && columns->ranks[field]);
    *name = !has_time ? "time" : !has_target ? "url" : "bytes";
    return !has_time + !has_target + !has_bytes;
}

bool log_columns_pick(const struct log_columns *columns, char **cells, size_t count,
                      char *fields[LOG_FIELD_COUNT])
{
    bool has_all = true;
    for (enum log_field field = 0; field < LOG_FIELD_COUNT; field++) {
        bool is_there = columns->places[field] < count;
        fields[field] = columns->ranks[field] && is_there ? cells[columns->places[field]] : NULL;
        has_all = has_all && (is_there || !columns->ranks[field]);
    }
    return has_all;
}
