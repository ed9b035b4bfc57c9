/* Whatever line the agent accepts from nginx's log gives a report that the daemon accepts. */
#include "fuzz.h"

#include "agent/count/request_line.h"
#include "agent/count/tally.h"
#include "model/traffic.h"

int fuzz_one(const char *data, size_t size)
{
    struct request_line line = {0};
    if (request_line_parse((struct text){data, size}, &line)) {
        struct tally tally = {0};
        struct buffer body = {0};
        struct traffic_batch batch;
        struct error error;
        tally_add_request(&tally, line.url.data, line.source, line.bytes, &(struct random){0});
        tally_write(&tally, "a", 0, &body);
        bool is_taken = traffic_parse(body.data, body.length, 0, &batch, &error);
        assert(is_taken && traffic_sum(&batch.reports[0].paths) == line.bytes);
        traffic_clear(&batch);
        buffer_free(&body);
        tally_clear(&tally);
    }
    buffer_free(&line.url);
    return 0;
}
