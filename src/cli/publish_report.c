/* Draws the progress bar, and sums up the titles' records for people and for scripts. */
#include "cli/publish_report.h"

#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/command.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/document.h"
#include "cli/grid.h"
#include "cli/progress_line.h"
#include "cli/screen.h"

#define REDRAW_SECONDS 0.1
#define BAR "##############################"
#define LISTED 20

static const char *const states[] = {"new", "changed", "unchanged", "removed", "stale"};

void publish_report_open(struct publish_report *report)
{
    *report = (struct publish_report){.titles = json_array(),
                                      .failures = json_array(),
                                      .has_terminal = progress_line_is_possible()};
}

void publish_report_close(struct publish_report *report)
{
    json_decref(report->titles);
    json_decref(report->failures);
}

void publish_report_draw(struct publish_report *report)
{
    if (!report->has_terminal || !report->total || clock_monotonic() < report->next_draw)
        return;
    report->next_draw = clock_monotonic() + REDRAW_SECONDS;
    if (progress_line_is_in_background())
        return;
    size_t width = sizeof BAR - 1;
    char line[160];
    snprintf(line, sizeof line, "[%-*.*s] %zu/%zu manifests, %s read", (int)width,
             (int)(width * report->done / report->total), BAR, report->done, report->total,
             units_format_size(report->digested).text);
    progress_line_draw(line);
    report->is_drawn = true;
}

void publish_report_erase(struct publish_report *report)
{
    if (report->is_drawn)
        progress_line_erase();
    report->is_drawn = false;
}

static json_t *make_printable(const char *text)
{
    char *copy = memory_copy_text(text);
    text_make_printable(copy);
    json_t *printable = json_string(copy);
    free(copy);
    return printable;
}

void publish_report_fail(struct publish_report *report, const char *source, const char *cause)
{
    publish_report_erase(report);
    command_fail(COMMAND_FAILED, "%s: %s", text_conceal(source), cause);
    json_array_append_new(report->failures,
                          json_pack("{s:o, s:o}", "source", make_printable(text_conceal(source)),
                                    "error", make_printable(cause)));
}

static bool has_state(const json_t *content, const char *state)
{
    return strcmp(document_text(content, "state"), state) == 0;
}

static long long count_in_title(const json_t *title, const char *state)
{
    long long count = 0;
    for (size_t i = 0; i < document_length(title, "contents"); i++)
        count += has_state(document_at(title, "contents", i), state);
    return count;
}

static long long count_all(const struct publish_report *report, const char *state)
{
    long long count = 0;
    for (size_t i = 0; i < json_array_size(report->titles); i++)
        count += count_in_title(json_array_get(report->titles, i), state);
    return count;
}

void publish_report_describe(const struct publish_report *report, json_t *document)
{
    json_t *counts = json_object();
    for (size_t i = 0; i < ARRAY_LENGTH(states); i++)
        json_object_set_new(counts, states[i], json_integer(count_all(report, states[i])));
    json_object_set_new(document, "counts", counts);
    json_object_set(document, "titles", report->titles);
    json_object_set(document, "failed", report->failures);
}

static void add_row(struct grid *grid, const json_t *title, const json_t *content)
{
    grid_add_text(grid, document_text(title, "title"));
    grid_add_text(grid, document_text(content, "id") + strlen(document_text(title, "title")) + 1);
    grid_add(grid, "%lld", document_integer(content, "items"));
    grid_add(grid, "%lld", document_integer(content, "files"));
    grid_add_text(grid, document_size(content, "size").text);
    grid_add_text(grid, document_text(content, "state"));
}

/* Adds up to `room` rows for the contents in a state, and returns how many there are in all. */
static size_t add_rows(const struct publish_report *report, const char *state, size_t room,
                       struct grid *grid)
{
    size_t count = 0;
    const json_t *title = NULL, *content = NULL;
    for (size_t i = 0; (title = json_array_get(report->titles, i)); i++)
        for (size_t k = 0; (content = document_at(title, "contents", k)); k++)
            if (has_state(content, state) && count++ < room)
                add_row(grid, title, content);
    return count;
}

/* What is gone is always named; of the rest, only the first few. */
static void print_contents(const struct publish_report *report)
{
    if (!count_all(report, "new") && !count_all(report, "changed") &&
        !count_all(report, "removed") && !count_all(report, "stale"))
        return;
    struct grid *grid = grid_create("TITLE|RENDITION|>ITEMS|>FILES|>SIZE|STATE");
    size_t added = add_rows(report, "new", LISTED, grid);
    size_t changed = add_rows(report, "changed", LISTED, grid);
    add_rows(report, "removed", SIZE_MAX, grid);
    add_rows(report, "stale", SIZE_MAX, grid);
    grid_finish(grid);
    size_t rest = (added > LISTED ? added - LISTED : 0) + (changed > LISTED ? changed - LISTED : 0);
    if (rest)
        screen_line("and %zu more, which --json lists", rest);
    putchar('\n');
}

void publish_report_print(const struct publish_report *report, bool is_dry_run)
{
    print_contents(report);
    long long added = count_all(report, "new"), changed = count_all(report, "changed");
    long long unchanged = count_all(report, "unchanged"), removed = count_all(report, "removed");
    struct buffer rest = {0};
    if (removed)
        buffer_add_format(&rest, "; %lld more %s", removed, is_dry_run ? "to remove" : "removed");
    screen_line("%s %s with %s: %lld new, %lld changed, %lld unchanged%s.",
                is_dry_run ? "Would publish" : "Published",
                screen_count((long long)json_array_size(report->titles), "title").text,
                screen_count(added + changed + unchanged, "content").text, added, changed,
                unchanged, rest.length ? rest.data : "");
    buffer_free(&rest);
    if (count_all(report, "stale"))
        puts("Stale contents are not in the manifests that were read; --prune removes them.");
}

/* A field as RFC 4180 has it. */
static void add_cell(struct buffer *row, const char *text)
{
    const char *quote = strpbrk(text, ",\"") ? "\"" : "";
    buffer_add_text(row, quote);
    for (; *text; text++)
        buffer_add(row, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    buffer_add_text(row, quote);
}

void publish_report_advise(const struct publish_report *report)
{
    const json_t *title = NULL;
    for (size_t i = 0; (title = json_array_get(report->titles, i)); i++)
        if (count_in_title(title, "new") == (long long)document_length(title, "contents"))
            break;
    if (!title)
        return;
    struct buffer cell = {0};
    add_cell(&cell, document_text(title, "title"));
    puts("\nA new title is placed once nodes have demand for it. Give that by title, with\n"
         "'ggap import demand.csv | ggap apply -' and a sheet such as:\n"
         "    node,title,views per hour");
    screen_line("    my-node,%s,12", cell.data);
    buffer_free(&cell);
}
