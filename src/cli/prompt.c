/* Finds the terminal, and reads an answer from it. */
#include "cli/prompt.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "cli/progress_line.h"

bool prompt_open(struct prompt *prompt, bool input_is_data)
{
    *prompt = (struct prompt){isatty(STDERR_FILENO) ? stderr : stdout, -1};
    int screen = fileno(prompt->screen);
    pid_t foreground = tcgetpgrp(screen);
    if (!isatty(screen) || (foreground > 0 && foreground != getpgrp()))
        return false;
    if (isatty(STDIN_FILENO))
        prompt->keyboard = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    else if (input_is_data && foreground > 0)
        prompt->keyboard = open("/dev/tty", O_RDONLY | O_CLOEXEC);
    return prompt->keyboard >= 0;
}

void prompt_close(struct prompt *prompt)
{
    close(prompt->keyboard);
}

/* A byte at a time, so that what is typed after the line is left for the shell. */
static bool read_consent(const struct prompt *prompt)
{
    char answer[sizeof "yes" + 1] = "";
    size_t length = 0;
    for (unsigned char byte; read(prompt->keyboard, &byte, 1) == 1;) {
        if (byte == '\n')
            return strcmp(answer, "y") == 0 || strcmp(answer, "yes") == 0;
        if (!isspace(byte) && length < sizeof answer - 1)
            answer[length++] = (char)tolower(byte);
    }
    fputc('\n', prompt->screen);
    return false;
}

bool prompt_confirm(const struct prompt *prompt, const char *format, ...)
{
    if (progress_line_is_possible())
        progress_line_erase();
    va_list arguments;
    va_start(arguments, format);
    vfprintf(prompt->screen, format, arguments);
    va_end(arguments);
    fputs(" [y/N] ", prompt->screen);
    fflush(prompt->screen);
    return read_consent(prompt);
}
