/* Parses XML with libxml2 within limits, and reads attributes as numbers and durations. */
#include "import/manifest/xml.h"

#include <ctype.h>
#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <string.h>

#include "base/decode.h"
#include "base/memory.h"
#include "import/manifest/manifest.h"

/* libxml2's time grows with the square of these two. */
#define MAX_ATTRIBUTES 200
#define MAX_NAMESPACES 100
#define MAX_ELEMENTS 600000
#define MAX_PADDING 20
#define SPACE " \t\r\n"

struct parsing {
    struct text rest;
    size_t skipped_lines, elements;
    struct error *error;
    bool failed;
};

static void fail(xmlParserCtxt *parser, int line, const char *cause)
{
    struct parsing *parsing = parser->_private;
    if (!parsing->failed)
        error_set(parsing->error, ERROR_SYNTAX, "line %zu: %.*s",
                  (size_t)line + parsing->skipped_lines, (int)strcspn(cause, "\n"), cause);
    parsing->failed = true;
}

static void on_error(void *parser, xmlError *error)
{
    if (error->level == XML_ERR_FATAL || error->code == XML_ERR_NO_MEMORY) {
        char *cause = memory_format("not valid XML: %s", error->message ? error->message : "");
        fail(parser, error->line ? error->line : xmlSAX2GetLineNumber(parser), cause);
        free(cause);
    }
}

static void on_doctype(void *parser, const xmlChar *name, const xmlChar *public_id,
                       const xmlChar *system_id)
{
    (void)name, (void)public_id, (void)system_id;
    fail(parser, xmlSAX2GetLineNumber(parser),
         "a manifest must have no DOCTYPE: entities are never read");
    xmlStopParser(parser);
}

static void on_element(void *context, const xmlChar *name, const xmlChar *prefix,
                       const xmlChar *uri, int namespace_count, const xmlChar **namespaces,
                       int attribute_count, int default_count, const xmlChar **attributes)
{
    xmlParserCtxt *parser = context;
    struct parsing *parsing = parser->_private;
    int line = xmlSAX2GetLineNumber(parser);
    /* The parser's count has two entries for each namespace. */
    if (++parsing->elements > MAX_ELEMENTS || parser->nsNr > 2 * MAX_NAMESPACES)
        fail(parser, line, "there are too many elements or namespaces");
    xmlSAX2StartElementNs(parser, name, prefix, uri, namespace_count, namespaces, attribute_count,
                          default_count, attributes);
    /* libxml2's own line numbers are inexact past 65535, and know nothing of skipped lines. */
    if (parser->node && !parser->node->_private)
        parser->node->_private = (void *)((size_t)line + parsing->skipped_lines);
}

/* Ends the input at the first fault, since libxml2 would go on to look for more. */
static int feed(void *context, char *block, int room)
{
    struct parsing *parsing = context;
    size_t length = parsing->rest.length < (size_t)room ? parsing->rest.length : (size_t)room;
    if (parsing->failed)
        return 0;
    memcpy(block, parsing->rest.data, length);
    parsing->rest = (struct text){parsing->rest.data + length, parsing->rest.length - length};
    return (int)length;
}

/*
 * Limits the attributes of an element before parsing. They can be counted in the raw text, as a tag
 * holds no "<" and each attribute has a quote after its "=".
 */
static bool check_attributes(struct text text, struct error *error)
{
    size_t line = 1;
    size_t attributes = 0;
    char previous = '\0';
    for (size_t i = 0; i < text.length; i++) {
        char byte = text.data[i];
        line += byte == '\n';
        if (byte == '<')
            attributes = 0;
        if (previous == '=' && (byte == '"' || byte == '\'') && ++attributes > MAX_ATTRIBUTES)
            return error_set(error, ERROR_TOO_LARGE,
                             "line %zu: an element has more than %d attributes", line,
                             MAX_ATTRIBUTES);
        if (!isspace((unsigned char)byte))
            previous = byte;
    }
    return true;
}

static bool is_utf8(struct text text)
{
    for (size_t at = 0, step = 0; at < text.length; at += step)
        if (!(step = text_character_length(text.data + at, text.length - at)))
            return false;
    return true;
}

/* Whether the declaration names Latin-1 or Windows-1252, the only other encodings that are read. */
static bool declares_latin(struct text text)
{
    const char *end = memchr(text.data, '>', text.length);
    char *declaration = memory_format("%.*s", end ? (int)(end - text.data) : 0, text.data);
    bool latin = strcasestr(declaration, "iso-8859-1\"") ||
                 strcasestr(declaration, "iso-8859-1'") || strcasestr(declaration, "windows-1252");
    free(declaration);
    return latin;
}

static xmlDoc *parse_utf8(struct text text, struct error *error)
{
    struct parsing parsing = {.rest = text, .error = error};
    for (; parsing.rest.length && isspace((unsigned char)*parsing.rest.data); parsing.rest.length--)
        parsing.skipped_lines += *parsing.rest.data++ == '\n';
    xmlParserCtxt *parser = xmlNewParserCtxt();
    parser->_private = &parsing;
    parser->sax->serror = on_error;
    parser->sax->internalSubset = on_doctype;
    parser->sax->startElementNs = on_element;
    parser->sax->comment = NULL;
    parser->sax->processingInstruction = NULL;
    xmlDoc *document = xmlCtxtReadIO(parser, feed, NULL, &parsing, NULL, "UTF-8",
                                     XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_NOBLANKS |
                                         XML_PARSE_NOCDATA | XML_PARSE_COMPACT);
    if (!document)
        fail(parser, 1, "not valid XML");
    xmlFreeParserCtxt(parser);
    if (!parsing.failed)
        return document;
    xmlFreeDoc(document);
    return NULL;
}

xmlDoc *xml_parse(struct text text, struct error *error)
{
    /* Text that is UTF-8 is taken as such: editors convert files and leave the declaration. */
    enum decode_mode mode =
        !is_utf8(text) && declares_latin(text) ? DECODE_WINDOWS_1252 : DECODE_UTF8;
    struct decoded decoded = {0};
    xmlDoc *document = decode_text(text, MANIFEST_MAX_BYTES, mode, &decoded, error) &&
                               check_attributes(decoded.text, error)
                           ? parse_utf8(decoded.text, error)
                           : NULL;
    buffer_free(&decoded.storage);
    return document;
}

bool xml_is(const xmlNode *node, const char *name)
{
    return node->type == XML_ELEMENT_NODE && strcmp((const char *)node->name, name) == 0;
}

size_t xml_line(const xmlNode *node)
{
    return (size_t)node->_private;
}

static const xmlNode *find_from(const xmlNode *node, const char *name)
{
    while (node && !xml_is(node, name))
        node = node->next;
    return node;
}

const xmlNode *xml_child(const xmlNode *parent, const char *name)
{
    return parent ? find_from(parent->children, name) : NULL;
}

const xmlNode *xml_next(const xmlNode *element)
{
    return element ? find_from(element->next, (const char *)element->name) : NULL;
}

const char *xml_attribute(const xmlNode *element, const char *name)
{
    for (const xmlAttr *at = element ? element->properties : NULL; at; at = at->next)
        if (strcmp((const char *)at->name, name) == 0)
            return at->children && at->children->content ? (const char *)at->children->content : "";
    return NULL;
}

char *xml_text(const xmlNode *element)
{
    xmlChar *content = xmlNodeGetContent(element);
    const char *start = content ? (const char *)content : "";
    start += strspn(start, SPACE);
    size_t length = strlen(start);
    while (length && isspace((unsigned char)start[length - 1]))
        length--;
    char *text = memory_format("%.*s", (int)length, start);
    xmlFree(content);
    return text;
}

bool xml_refuse(const xmlNode *element, const char *name, const char *wanted, struct error *error)
{
    const char *value = xml_attribute(element, name);
    if (!value)
        return error_set(error, ERROR_INVALID, "line %zu: %s needs %s, %s", xml_line(element),
                         (const char *)element->name, name, wanted);
    return error_set(error, ERROR_INVALID, "line %zu: %s=\"%.100s\" of %s must be %s",
                     xml_line(element), name, value, (const char *)element->name, wanted);
}

static const char *skip_padding(const char *text)
{
    for (int i = 0; i < MAX_PADDING && *text == ' '; i++)
        text++;
    return text;
}

bool xml_whole(const xmlNode *element, const char *name, uint64_t *value, struct error *error)
{
    const char *text = xml_attribute(element, name);
    if (!text)
        return true;
    text = skip_padding(text);
    return (manifest_scan_whole(&text, value) && !*skip_padding(text)) ||
           xml_refuse(element, name, "a whole number of at most 19 digits", error);
}

bool xml_signed(const xmlNode *element, const char *name, double *value, struct error *error)
{
    const char *text = xml_attribute(element, name);
    if (!text)
        return true;
    text = skip_padding(text);
    bool negative = *text == '-';
    text += negative || *text == '+';
    uint64_t size = 0;
    if (!manifest_scan_whole(&text, &size) || *skip_padding(text))
        return xml_refuse(element, name, "an integer of at most 19 digits", error);
    *value = negative ? -(double)size : (double)size;
    return true;
}

/* Reads parts such as "1.5H", whose letters must come in the order of `units`. */
static size_t scan_parts(const char **text, const char *units, const double *lengths,
                         double *seconds)
{
    size_t count = 0;
    for (const char *next = units;; count++) {
        size_t length = strspn(*text, "0123456789.");
        const char *unit = length && (*text)[length] ? strchr(next, (*text)[length]) : NULL;
        char *end = NULL;
        double number = unit ? strtod(*text, &end) : 0;
        if (!unit || end != *text + length)
            return count;
        *seconds += number * lengths[unit - units];
        *text = end + 1;
        next = unit + 1;
    }
}

bool xml_duration(const xmlNode *element, const char *name, double *seconds, struct error *error)
{
    const char *text = xml_attribute(element, name);
    if (!text)
        return true;
    text = skip_padding(text);
    size_t parts = 0;
    *seconds = 0;
    if (*text == 'P') {
        text++;
        parts = scan_parts(&text, "YMD", (double[]){365 * 86400.0, 30 * 86400.0, 86400}, seconds);
        if (*text == 'T') {
            text++;
            parts += scan_parts(&text, "HMS", (double[]){3600, 60, 1}, seconds);
        }
    }
    return (parts && !*skip_padding(text) && *seconds < 1e12) ||
           xml_refuse(element, name, "a duration such as PT1H30M5.5S", error);
}
