/* Validators as in RFC 9110, 8.8 and 13.1.5. A note has lines: source, total, validator, head. */
#include "agent/fill/provenance.h"

#include <inttypes.h>
#include <limits.h>

#include "base/fingerprint.h"
#include "base/memory.h"
#include "base/text.h"

static bool is_etag(const char *validator)
{
    return validator[0] == '"';
}

static bool keep_validator(struct provenance *provenance, const char *value)
{
    size_t length = strlen(value);
    for (size_t i = 0; i < length; i++)
        if ((unsigned char)value[i] < ' ' || value[i] == 0x7f)
            return false;
    if (length > PROVENANCE_LONGEST_VALIDATOR)
        return false;
    memcpy(provenance->validator, value, length + 1);
    return true;
}

static time_t read_date(const struct blocking *session, const char *name)
{
    const char *value = blocking_header(session, name);
    return value ? curl_getdate(value, NULL) : -1;
}

/* A file could change again within the second of its date, so that must have passed. */
static bool has_strong_date(const struct blocking *session)
{
    time_t modified = read_date(session, "Last-Modified");
    return modified >= 0 && read_date(session, "Date") > modified;
}

struct provenance provenance_read(const struct blocking *session, int64_t total)
{
    struct provenance provenance = {.total = total};
    const char *etag = blocking_header(session, "ETag");
    if (etag && is_etag(etag) && keep_validator(&provenance, etag))
        return provenance;
    /* A weak ETag says that the bytes may differ under the same date. */
    if (!text_starts_with(etag, "W/") && has_strong_date(session))
        keep_validator(&provenance, blocking_header(session, "Last-Modified"));
    return provenance;
}

bool provenance_matches(const struct provenance *first, const struct blocking *session,
                        int64_t total)
{
    if (first->total >= 0 && total >= 0 && first->total != total)
        return false;
    /* A 206 must repeat an ETag, but may leave out a date. */
    const char *value =
        blocking_header(session, is_etag(first->validator) ? "ETag" : "Last-Modified");
    return value ? strcmp(value, first->validator) == 0 : !is_etag(first->validator);
}

/* A validator holds only for its URL. The query is left out, as in the partial file's name. */
static uint64_t mark_source(const struct location *location)
{
    return fingerprint_add(FINGERPRINT_EMPTY, location->url,
                           (size_t)(location->query - location->url));
}

void provenance_save(const struct disk *disk, const char *partial, const struct location *location,
                     const struct provenance *provenance, const struct head *head)
{
    char *text = head_format(head);
    char *note = memory_format("%" PRIx64 "\n%" PRId64 "\n%s\n%s", mark_source(location),
                               provenance->total, provenance->validator, text);
    disk_put_note(disk, partial, note);
    free(note);
    free(text);
}

struct provenance provenance_load(const struct disk *disk, const char *partial,
                                  const struct location *location, struct head *head)
{
    char note[PATH_MAX], *rest = note;
    disk_read_note(disk, partial, note, sizeof note);
    const char *source = strsep(&rest, "\n"), *total = strsep(&rest, "\n");
    const char *validator = strsep(&rest, "\n");
    struct provenance provenance = {0};
    if (rest && strtoull(source, NULL, 16) == mark_source(location) &&
        keep_validator(&provenance, validator)) {
        provenance.total = strtoll(total, NULL, 10);
        head_parse(head, rest);
    }
    return provenance;
}
