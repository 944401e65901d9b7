#include "process/recovery/state_format.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

static const char magic[8] = "scoped\n";

/* FNV-1a of what follows the checksum. It finds a torn write; ownership keeps forgers out. */
static uint64_t checksum(const void *whole, size_t size)
{
    const uint8_t *bytes = whole;
    uint64_t sum = UINT64_C(0xcbf29ce484222325);
    for (size_t i = sizeof sum; i < size; i++)
        sum = (sum ^ bytes[i]) * UINT64_C(0x100000001b3);
    return sum;
}

void state_format_seal_header(struct state_format_header *header)
{
    memcpy(header->magic, magic, sizeof magic);
    header->version = STATE_FILE_VERSION;
    header->checksum = checksum(header, sizeof *header);
}

bool state_format_header_is_sound(const struct state_format_header *header)
{
    return header->checksum == checksum(header, sizeof *header) &&
           memcmp(header->magic, magic, sizeof magic) == 0 &&
           header->version == STATE_FILE_VERSION &&
           memchr(header->boot, '\0', sizeof header->boot) &&
           memchr(header->cgroups, '\0', sizeof header->cgroups);
}

/* Its length and then its bytes from the top, which memcmp orders as it would the numbers. */
static size_t add_number(struct state_format_record *record, size_t at, uint32_t number)
{
    uint8_t length = 0;
    while (length < sizeof number && number >> (8 * length))
        length++;
    if (at + 1 + length > sizeof record->order)
        return sizeof record->order;
    record->order[at++] = length;
    while (length-- > 0)
        record->order[at++] = (uint8_t)(number >> (8 * length));
    return at;
}

/* From the root down: the request that started it late, if any, and its rank. */
static size_t add_order(struct state_format_record *record, const struct member *member)
{
    if (!member->parent)
        return 0;
    size_t at = add_order(record, member->parent);
    at = add_number(record, at, (uint32_t)(member->start_order >> 32));
    return add_number(record, at, member->spec->rank);
}

void state_format_describe(struct state_format_record *record, const struct member *member)
{
    const struct spec_policy *policy = member->spec->policy;
    record->grace = policy->grace;
    record->stop_signal = (uint8_t)policy->stop_signal;
    record->stops_whole_tree = policy->stop_target == STOP_TARGET_TREE;
    memset(record->order, 0, sizeof record->order);
    add_order(record, member);
    snprintf(record->path, sizeof record->path, "%s", member->spec->path);
}

void state_format_seal(struct state_format_record *record)
{
    record->checksum = checksum(record, sizeof *record);
}

bool state_format_is_sound(const struct state_format_record *record)
{
    return record->checksum == checksum(record, sizeof *record) && record->grace >= 0 &&
           record->stop_signal < NSIG && memchr(record->path, '\0', sizeof record->path);
}
