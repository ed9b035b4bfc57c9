/* A node's report: what is kept of it must read back from what is written. */
#include "fuzz.h"

#include "model/report.h"

static void write_report(const struct report *report, struct buffer *out)
{
    buffer_add_text(out, "{\"failed\":");
    failures_write(&report->failures, out);
    if (report->holds) {
        buffer_add_text(out, ",\"holds\":");
        inventory_write(report->holds, out);
    }
    buffer_add_char(out, '}');
}

static void check_round_trip(const struct report *report)
{
    struct buffer first = {0};
    struct buffer second = {0};
    struct report again;
    struct error error;
    write_report(report, &first);
    bool parsed = report_parse(first.data, first.length, &again, &error);
    assert(parsed && inventory_equal(report->holds, again.holds));
    write_report(&again, &second);
    assert(fuzz_same(fuzz_view(&first), fuzz_view(&second)));
    report_clear(&again);
    buffer_free(&first);
    buffer_free(&second);
}

int fuzz_one(const char *data, size_t size)
{
    struct report report;
    struct error error = {0};
    if (report_parse(data, size, &report, &error))
        check_round_trip(&report);
    else
        fuzz_check_refusal(&error);
    report_clear(&report);
    return 0;
}
