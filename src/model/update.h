/*
 * A request to change the state. It is parsed with no state at hand, on any thread, and is then
 * only read: model/change.h applies it, as often as wanted. The caller frees it.
 */
#ifndef GGAP_MODEL_UPDATE_H
#define GGAP_MODEL_UPDATE_H

#include <stdint.h>

#include "model/id.h"

enum object_kind {
    OBJECT_NODE,
    OBJECT_CONTENT,
    OBJECT_KINDS,
};

enum update_mode {
    UPDATE_MERGE,   /* fields left out keep their value; creates what is missing */
    UPDATE_PATCH,   /* the same, but ERROR_NOT_FOUND if the object is missing */
    UPDATE_REPLACE, /* fields left out get their default */
};

/* See model/trust.h. */
enum update_sender {
    UPDATE_FROM_ANYONE, /* there are no tokens, or the program made it itself */
    UPDATE_FROM_ADMIN,
    UPDATE_FROM_CONTROLLER,
    UPDATE_FROM_UNTRUSTED, /* a controller whose new nodes get no trust */
};

struct update_entry {
    const char *id;
    const void *object; /* a struct node or content; only its given fields count */
    uint32_t given;     /* one bit for each field of its schema */
};

struct update_part {
    struct update_entry *entries; /* in the given order, with distinct ids */
    size_t count, capacity;
    struct id_set removals;
};

struct update {
    struct update_part parts[OBJECT_KINDS];
    enum update_mode mode;
    enum update_sender sender; /* set by whoever knows it, after parsing */
    const struct scope *scope; /* likewise, and lent; NULL has no limits: see model/scope.h */
    bool single;               /* the input was one object, so error pointers start inside it */
    struct arena arena;
};

/* {"nodes": [...], "contents": [...], "remove": {...}}. All three return NULL on error. */
struct update *update_parse(const char *bytes, size_t length, struct error *error);
/* One object, which may leave out its id but not give another. */
struct update *update_parse_object(enum object_kind kind, const char *id, enum update_mode mode,
                                   const char *bytes, size_t length, struct error *error);
struct update *update_read_object(enum object_kind kind, const char *id, enum update_mode mode,
                                  const json_t *json, struct error *error);
/* Removes one object; applying it gives ERROR_NOT_FOUND if that is missing. */
struct update *update_create_removal(enum object_kind kind, const char *id);

/* Adds an entry, and takes over the reference to `object`. */
void update_add(struct update *update, enum object_kind kind, void *object, uint32_t given);
/* The same for one that gives every field. */
void update_add_whole(struct update *update, enum object_kind kind, const void *object);

void update_free(struct update *update);

const struct schema *update_schema(enum object_kind kind);

/* Puts the place of an entry in front of an error's pointer. Returns false. */
bool update_locate_error(const struct update *update, enum object_kind kind, size_t index,
                         struct error *error);

#endif
