/* Prints the table or the document, and saves the page. */
#include "cli/replay_output.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/grid.h"
#include "cli/log_files.h"
#include "cli/screen.h"
#include "replay/document.h"
#include "replay/page.h"

static bool prints_page(const struct replay_options *options)
{
    return options->html && strcmp(options->html, "-") == 0;
}

static bool is_other_than_page(const char *path)
{
    FILE *file = fopen(path, "re");
    int first = file ? fgetc(file) : EOF;
    if (file)
        fclose(file);
    return first != EOF && first != '<';
}

/* 0, or the errno that writing would give. */
static int find_obstacle(const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0)
        return S_ISDIR(status.st_mode) ? EISDIR : access(path, W_OK) ? errno : 0;
    if (errno != ENOENT || !path[0] || path[strlen(path) - 1] == '/')
        return errno;
    char *copy = memory_copy_text(path);
    int cause = access(dirname(copy), W_OK | X_OK) ? errno : 0;
    free(copy);
    return cause;
}

enum command_exit replay_output_check(const struct replay_options *options)
{
    const char *path = options->html;
    if (prints_page(options) && options->logs.client.json)
        return command_fail(COMMAND_BAD_INPUT, "--json and --html - cannot share standard output");
    if (!path || prints_page(options))
        return COMMAND_DONE;
    int cause = find_obstacle(path);
    if (cause)
        return command_fail(COMMAND_BAD_INPUT, "cannot write %s: %s", path, strerror(cause));
    /* With `--html *.log`, it is the first log. */
    struct stat status;
    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && is_other_than_page(path))
        return command_fail(COMMAND_BAD_INPUT,
                            "--html would replace %s, which is not a page; name another file",
                            path);
    return COMMAND_DONE;
}

static enum command_exit save_page(const struct replay_options *options,
                                   const struct replay_study *study)
{
    struct buffer page = {0};
    replay_page_write(study, &page);
    FILE *file = prints_page(options) ? stdout : fopen(options->html, "we");
    bool good = file && fwrite(page.data, 1, page.length, file) == page.length;
    if (file && file != stdout)
        good = fclose(file) == 0 && good;
    int cause = errno;
    buffer_free(&page);
    return good ? COMMAND_DONE
                : command_fail(COMMAND_FAILED, "cannot write %s: %s", options->html,
                               strerror(cause));
}

static void print_document(const struct replay_study *study, const struct log_totals *totals)
{
    struct buffer out = {0};
    buffer_add_text(&out, "{\"log\":{");
    log_files_write_totals(totals, &out);
    buffer_add_char(&out, '}');
    replay_document_write(study, &out);
    printf("%s}\n", out.data);
    buffer_free(&out);
}

static void add_share(struct grid *grid, const struct replay_tally *tally, double bytes)
{
    grid_add_text(grid, replay_study_format_share(replay_score_get_share(tally, bytes)).text);
}

static void print_run(const struct replay_study *study, const struct replay_run *run)
{
    screen_line("%s", "");
    screen_line(
        "With %s for each node (%s of all files):", units_format_size(run->mean_capacity).text,
        replay_study_format_disk(study, run).text);
    struct grid *grid = grid_create("CACHE|>SAVED|>OWN DISK|>NEIGHBOUR|>FILL");
    for (size_t policy = 0; policy < REPLAY_POLICIES; policy++) {
        const struct replay_tally *total = &run->scores[policy].total;
        if (!replay_study_shows_policy(study, policy))
            continue;
        grid_add_text(grid, replay_policies[policy].label);
        add_share(grid, total, replay_score_count_saved(total));
        add_share(grid, total, total->local);
        add_share(grid, total, total->neighbor_saved);
        add_share(grid, total, total->fill_cost);
    }
    grid_finish(grid);
    struct buffer lines = {0};
    replay_study_judge(run, &lines);
    fputs(lines.data, stdout);
    buffer_free(&lines);
}

static void print_tables(const struct replay_study *study, bool has_several_sizes)
{
    struct buffer lines = {0};
    replay_study_describe(study, &lines);
    screen_line("%s", study->reading);
    fputs(lines.data, stdout);
    screen_line("Backhaul saved = own disk + neighbour (times its reach) - fill.");
    buffer_free(&lines);
    for (size_t i = 0; i < study->count; i++)
        if (has_several_sizes || &study->runs[i] == study->main)
            print_run(study, &study->runs[i]);
}

static void print_warnings(const struct replay_study *study)
{
    struct buffer lines = {0};
    replay_study_list_warnings(study, &lines);
    fflush(stdout);
    for (char *rest = lines.data; rest && *rest;)
        command_fail(COMMAND_DONE, "warning: %s", strsep(&rest, "\n"));
    buffer_free(&lines);
}

enum command_exit replay_output_write(const struct replay_options *options,
                                      const struct replay_study *study,
                                      const struct log_totals *totals)
{
    /* First, as a reader of the table who has seen enough ends this process. */
    enum command_exit status = options->html ? save_page(options, study) : COMMAND_DONE;
    if (options->logs.client.json)
        print_document(study, totals);
    else if (!prints_page(options))
        print_tables(study, options->size_count > 1);
    print_warnings(study);
    return status;
}
