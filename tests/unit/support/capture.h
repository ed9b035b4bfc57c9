/* Collects what the code under test prints, and looks for words in it. */
#ifndef GGAP_TESTS_CAPTURE_H
#define GGAP_TESTS_CAPTURE_H

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "support/unit.h"

struct capture {
    FILE *stream, *file;
    int saved;
    char text[16384];
};

static inline void capture_start(struct capture *capture, FILE *stream)
{
    fflush(stream);
    capture->stream = stream;
    capture->file = tmpfile();
    capture->saved = dup(fileno(stream));
    dup2(fileno(capture->file), fileno(stream));
}

static inline const char *capture_end(struct capture *capture)
{
    fflush(capture->stream);
    dup2(capture->saved, fileno(capture->stream));
    close(capture->saved);
    rewind(capture->file);
    capture->text[fread(capture->text, 1, sizeof capture->text - 1, capture->file)] = '\0';
    fclose(capture->file);
    return capture->text;
}

static inline void assert_contains(const char *text, const char *part)
{
    if (!text || !strstr(text, part))
        fail_msg("expected \"%s\" in \"%.600s\"", part, text ? text : "(nothing)");
}

#endif
