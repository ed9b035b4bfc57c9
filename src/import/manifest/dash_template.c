/* Fills in the identifiers of a DASH URL template. */
#include "import/manifest/dash_template.h"

#include <inttypes.h>
#include <string.h>

#include "import/manifest/manifest.h"
#include "import/manifest/reference.h"

#define MAX_WIDTH 64

static bool skip(const char **text, const char *word)
{
    if (strncmp(*text, word, strlen(word)))
        return false;
    *text += strlen(word);
    return true;
}

/* Reads on from an identifier's name, to its closing "$". */
static const char *add_number(const char **text, uint64_t value, struct buffer *out)
{
    uint64_t width = 0;
    char style = 'd';
    if (skip(text, "%")) {
        manifest_scan_whole(text, &width);
        style = **text;
        *text += style != '\0';
    }
    if (!style || !strchr("diuxX", style) || width > MAX_WIDTH || !skip(text, "$"))
        return "a template with identifiers such as $Number$ or $Number%05d$";
    if (style == 'x')
        buffer_add_format(out, "%0*" PRIx64, (int)width, value);
    else if (style == 'X')
        buffer_add_format(out, "%0*" PRIX64, (int)width, value);
    else
        buffer_add_format(out, "%0*" PRIu64, (int)width, value);
    return NULL;
}

static const char *add_identifier(const char **text, const struct dash_values *values,
                                  struct buffer *out)
{
    if (skip(text, "Number"))
        return add_number(text, values->number, out);
    if (skip(text, "Time"))
        return add_number(text, values->time, out);
    if (skip(text, "Bandwidth"))
        return add_number(text, values->bandwidth, out);
    if (skip(text, "$"))
        buffer_add_char(out, '$');
    else if (!skip(text, "RepresentationID$"))
        return "a template that has only $RepresentationID$, $Number$, $Time$, $Bandwidth$ and $$";
    else if (values->id && *values->id)
        buffer_add(out, values->id, strnlen(values->id, REFERENCE_MAX_LENGTH + 1));
    else
        return "without $RepresentationID$, since a Representation has no id";
    return NULL;
}

const char *dash_template_fill(const char *template, const struct dash_values *values,
                               struct buffer *out)
{
    buffer_clear(out);
    buffer_add_text(out, "");
    const char *cause = NULL;
    for (const char *text = template; *text && !cause;) {
        if (skip(&text, "$"))
            cause = add_identifier(&text, values, out);
        else
            buffer_add_char(out, *text++);
        if (out->length > REFERENCE_MAX_LENGTH || text - template > REFERENCE_MAX_LENGTH)
            cause = "a template for shorter URLs";
    }
    return cause;
}
