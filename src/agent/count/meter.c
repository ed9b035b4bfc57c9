/* Two tables behind a lock. */
#include "agent/count/meter.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/memory.h"
#include "model/pair.h"

struct meter {
    atomic_bool has_replied;
    pthread_mutex_t lock; /* guards what follows */
    struct byte_counts downloads;
    struct byte_counts corrections; /* by the pair of what nginx was told and the real source */
};

struct meter *meter_create(void)
{
    struct meter *meter = memory_allocate(1, sizeof *meter);
    pthread_mutex_init(&meter->lock, NULL);
    return meter;
}

void meter_free(struct meter *meter)
{
    byte_counts_clear(&meter->downloads);
    byte_counts_clear(&meter->corrections);
    pthread_mutex_destroy(&meter->lock);
    free(meter);
}

void meter_add_download(struct meter *meter, const char *source, int64_t bytes)
{
    pthread_mutex_lock(&meter->lock);
    byte_counts_add(&meter->downloads, source, (double)bytes);
    pthread_mutex_unlock(&meter->lock);
}

void meter_pass_on(struct meter *meter, const char *source, int64_t taken, struct meter *other)
{
    pthread_mutex_lock(&meter->lock);
    struct byte_counts downloads = meter->downloads;
    meter->downloads = (struct byte_counts){0};
    pthread_mutex_unlock(&meter->lock);
    byte_counts_take(&downloads, source, (double)taken);
    pthread_mutex_lock(&other->lock);
    byte_counts_add_all(&other->downloads, &downloads);
    pthread_mutex_unlock(&other->lock);
    byte_counts_clear(&downloads);
}

void meter_correct(struct meter *meter, const char *told, const char *source, int64_t bytes)
{
    pthread_mutex_lock(&meter->lock);
    byte_counts_add(&meter->corrections, pair_join(told, source).key, (double)bytes);
    pthread_mutex_unlock(&meter->lock);
}

void meter_note_reply(struct meter *meter)
{
    meter->has_replied = true;
}

bool meter_take_reply(struct meter *meter)
{
    return atomic_exchange(&meter->has_replied, false);
}

static void apply_corrections(struct meter *meter, struct byte_counts *served)
{
    struct byte_counts waiting = {0};
    for (size_t i = 0; i < meter->corrections.map.count; i++) {
        const struct id_value *correction = &meter->corrections.map.entries[i];
        char told[ID_MAX_LENGTH + 1];
        const char *source = pair_split(correction->id, told);
        double moved = byte_counts_take(served, told, correction->value);
        byte_counts_add(served, source, moved);
        byte_counts_add(&waiting, correction->id, correction->value - moved);
    }
    byte_counts_clear(&meter->corrections);
    meter->corrections = waiting;
}

void meter_drain(struct meter *meter, struct tally *tally)
{
    pthread_mutex_lock(&meter->lock);
    byte_counts_add_all(&tally->filled, &meter->downloads);
    byte_counts_clear(&meter->downloads);
    apply_corrections(meter, &tally->served);
    pthread_mutex_unlock(&meter->lock);
}
