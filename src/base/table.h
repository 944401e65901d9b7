/* A hash set of pointers. The caller hashes and compares, so any key will do. A zeroed table is
 * empty. */
#ifndef BASE_TABLE_H
#define BASE_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct table {
    struct table_slot *slots;
    size_t count, capacity;
};

typedef bool table_matches(const void *item, const void *key);

/* Mixes bytes into `hash`, which may begin as 0. Not proof against chosen input. */
uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t size);
uint64_t hash_text(const char *text);

void *table_find(const struct table *table, uint64_t hash, table_matches *matches, const void *key);
/* False without memory. */
bool table_add(struct table *table, uint64_t hash, void *item);
void table_free(struct table *table);

/* For items that are texts, and were added under their hash_text. */
char *table_find_text(const struct table *table, const char *text);
/* For structs whose first field is their name, a `const char *`. */
void *table_find_named(const struct table *table, const char *name, size_t length);
bool table_add_named(struct table *table, void *item);

#endif
