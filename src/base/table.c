#include "base/table.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>

enum { SMALLEST_CAPACITY = 16 };

struct table_slot {
    uint64_t hash;
    void *item;
};

static uint64_t mix(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) * 0x9e3779b97f4a7c15U;
    return hash ^ hash >> 32;
}

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t size)
{
    const unsigned char *at = bytes;
    uint64_t word;
    for (; size >= sizeof word; size -= sizeof word, at += sizeof word) {
        memcpy(&word, at, sizeof word);
        hash = mix(hash, word);
    }
    for (word = 1; size > 0; size--)
        word = word << 8 | *at++;
    return mix(mix(hash, word), 0);
}

uint64_t hash_text(const char *text)
{
    return hash_bytes(0, text, strlen(text));
}

void *table_find(const struct table *table, uint64_t hash, table_matches *matches, const void *key)
{
    if (table->count == 0)
        return NULL;
    size_t mask = table->capacity - 1;
    for (size_t i = hash & mask; table->slots[i].item; i = (i + 1) & mask)
        if (table->slots[i].hash == hash && matches(table->slots[i].item, key))
            return table->slots[i].item;
    return NULL;
}

static void place(struct table_slot *slots, size_t capacity, struct table_slot slot)
{
    size_t i = slot.hash & (capacity - 1);
    while (slots[i].item)
        i = (i + 1) & (capacity - 1);
    slots[i] = slot;
}

static bool grow(struct table *table)
{
    size_t capacity = table->capacity ? table->capacity * 2 : SMALLEST_CAPACITY;
    struct table_slot *slots = calloc(capacity, sizeof *slots);
    if (!slots)
        return false;
    for (size_t i = 0; i < table->capacity; i++)
        if (table->slots[i].item)
            place(slots, capacity, table->slots[i]);
    free(table->slots);
    table->slots = slots;
    table->capacity = capacity;
    return true;
}

bool table_add(struct table *table, uint64_t hash, void *item)
{
    if (table->count >= table->capacity / 4 * 3 && !grow(table))
        return false;
    place(table->slots, table->capacity, (struct table_slot){hash, item});
    table->count++;
    return true;
}

void table_free(struct table *table)
{
    free(table->slots);
    *table = (struct table){0};
}

static bool has_text(const void *item, const void *text)
{
    return strcmp(item, text) == 0;
}

char *table_find_text(const struct table *table, const char *text)
{
    return table_find(table, hash_text(text), has_text, text);
}

struct name {
    const char *text;
    size_t length;
};

static const char *name_of(const void *item)
{
    return *(const char *const *)item;
}

static bool has_name(const void *item, const void *key)
{
    const struct name *name = key;
    return text_is(name_of(item), name->text, name->length);
}

void *table_find_named(const struct table *table, const char *name, size_t length)
{
    return table_find(table, hash_bytes(0, name, length), has_name, &(struct name){name, length});
}

bool table_add_named(struct table *table, void *item)
{
    return table_add(table, hash_text(name_of(item)), item);
}
