/* Fills in the template of a UrlQueryInfo or ExtUrlQueryInfo. */
#include "import/manifest/dash_query.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"
#include "base/url.h"
#include "import/manifest/reference.h"

static bool refuse(const xmlNode *element, const char *cause, struct error *error)
{
    return error_set(error, ERROR_INVALID,
                     "line %zu: the segments cannot be fetched without this %.50s, but %s",
                     xml_line(element), (const char *)element->name, cause);
}

static bool is_true(const xmlNode *element, const char *name)
{
    const char *value = xml_attribute(element, name);
    return value && (strcasecmp(value, "true") == 0 || strcmp(value, "1") == 0);
}

static bool is_for_segments(const xmlNode *info)
{
    const char *requests = xml_attribute(info, "includeInRequests");
    return !requests || strstr(requests, "segment") || strchr(requests, '*');
}

static void add_parameters(struct buffer *query, const char *text, size_t length)
{
    if (length && query->length)
        buffer_add_char(query, '&');
    buffer_add(query, text, length);
}

/* What the template chooses from. Returns NULL, or why that cannot be known. */
static const char *collect_source(const struct manifest *manifest, const xmlNode *info,
                                  struct buffer *source)
{
    if (xml_attribute(info, "href"))
        return "it is in another document (xlink:href), which is never fetched";
    if (is_true(info, "useMPDUrlQuery")) {
        const char *url = manifest->file->url;
        if (!url)
            return "it takes the query of the manifest's URL, and a file has none. Give the "
                   "manifest by its URL, with the query";
        url += strcspn(url, "?#");
        if (*url == '?')
            add_parameters(source, url + 1, strcspn(url + 1, "#"));
    }
    const char *given = xml_attribute(info, "queryString");
    if (given)
        add_parameters(source, given, strlen(given));
    if (source->length > REFERENCE_MAX_LENGTH)
        return "its query is too long";
    return strstr(source->data, "$urn:") ? "its query has values that only a player can work out"
                                         : NULL;
}

/* The last of that name wins. */
static void add_value(struct buffer *out, const char *source, struct text name)
{
    const char *value = "";
    for (const char *at = source; *at; at += strspn(at, "&")) {
        if (strncmp(at, name.data, name.length) == 0 && at[name.length] == '=')
            value = at + name.length + 1;
        at += strcspn(at, "&");
    }
    buffer_add(out, value, strcspn(value, "&"));
}

/* Returns NULL, or why it cannot be filled. An unknown identifier stands for nothing. */
static const char *fill(const char *template, const char *source, struct buffer *out)
{
    static const char query[] = "query:";
    if (strlen(template) > REFERENCE_MAX_LENGTH)
        return "its queryTemplate is too long";
    for (const char *at = template; *at; at++) {
        if (*at != '$') {
            buffer_add_char(out, *at);
            continue;
        }
        const char *name = at + 1;
        if (!(at = strchr(name, '$')))
            return "its queryTemplate has a $ without a second";
        if (text_starts_with(name, "header:"))
            return "its query comes from the headers of a player's responses";
        if (at == name)
            buffer_add_char(out, '$');
        else if (text_starts_with(name, "querypart$"))
            buffer_add_text(out, source);
        else if (text_starts_with(name, query))
            add_value(out, source,
                      (struct text){name + strlen(query), (size_t)(at - name) - strlen(query)});
    }
    return NULL;
}

/* An inner level's parameters come first. */
static void prepend(struct manifest *manifest, const char **query, const char *parameters)
{
    char *joined = memory_format("%s%s%s", parameters, *query ? "&" : "", *query ? *query : "");
    *query = arena_copy_text(&manifest->arena, joined);
    free(joined);
}

static bool inherit_info(struct manifest *manifest, struct dash_query *query, const xmlNode *info,
                         struct error *error)
{
    const char *template = xml_attribute(info, "queryTemplate");
    struct buffer source = {0};
    struct buffer filled = {0};
    buffer_add_text(&source, "");
    const char *cause = collect_source(manifest, info, &source);
    if (!cause)
        cause = fill(template ? template : "$querypart$", source.data, &filled);
    size_t length = filled.length + (query->at_home ? strlen(query->at_home) : 0);
    if (!cause && length > REFERENCE_MAX_LENGTH)
        cause = "its query is too long";
    if (!cause && filled.length) {
        prepend(manifest, &query->at_home, filled.data);
        if (!is_true(info, "sameOriginOnly"))
            prepend(manifest, &query->abroad, filled.data);
    }
    buffer_free(&filled);
    buffer_free(&source);
    return cause ? refuse(info, cause, error)
                 : manifest_spend(manifest, 2 * length, xml_line(info), error);
}

bool dash_query_inherit(struct manifest *manifest, struct dash_query *query,
                        const xmlNode *property, struct error *error)
{
    bool found = false;
    for (const xmlNode *child = property->children; child; child = child->next) {
        bool headers = xml_is(child, "ExtHttpHeaderInfo");
        if (!headers && !xml_is(child, "UrlQueryInfo") && !xml_is(child, "ExtUrlQueryInfo"))
            continue;
        found = true;
        if (!is_for_segments(child))
            continue;
        if (headers)
            return refuse(child, "nodes do not send the header that it asks for", error);
        if (!inherit_info(manifest, query, child, error))
            return false;
    }
    return found || refuse(property, "it has no UrlQueryInfo to give their query", error);
}

bool dash_query_apply(struct manifest *manifest, const struct dash_query *query,
                      struct error *error)
{
    assert(manifest->segment_count > 0);
    struct segment *segment = &manifest->segments[manifest->segment_count - 1];
    const char *parameters = url_same_origin(segment->url, manifest->package.folder_url)
                                 ? query->at_home
                                 : query->abroad;
    if (!parameters)
        return true;
    char *joined =
        memory_format("%s%c%s", segment->url, strchr(segment->url, '?') ? '&' : '?', parameters);
    char *url = reference_resolve(segment->url, joined, segment->line, error);
    free(joined);
    if (!url)
        return false;
    segment->url = arena_copy_text(&manifest->arena, url);
    free(url);
    return manifest_spend(manifest, strlen(segment->url), segment->line, error);
}
