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
    header->version = STATE_FORMAT_VERSION;
    header->checksum = checksum(header, sizeof *header);
}

bool state_format_header_is_valid(const struct state_format_header *header)
{
    return header->checksum == checksum(header, sizeof *header) &&
           memcmp(header->magic, magic, sizeof magic) == 0 &&
           header->version == STATE_FORMAT_VERSION &&
           memchr(header->boot, '\0', sizeof header->boot) &&
           memchr(header->cgroups, '\0', sizeof header->cgroups);
}

/* A length byte and then big-endian bytes, so that memcmp orders them as numbers. */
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

void state_format_describe(struct state_format_record *record,
                           const struct proc_tree_description *description)
{
    const struct spec_policy *policy = description->node->policy;
    record->grace = policy->grace;
    /* Recovery knows no scopes, so their deadlines bound each member by itself. */
    for (const struct spec_node *scope = description->node->parent; scope; scope = scope->parent)
        record->grace = duration_min(record->grace, scope->policy->deadline);
    /* Recovery cannot run a stop_command, and these would leave it no way to ask for the stop. */
    bool only_command_asks = description->node->hooks->stop_command &&
                             (policy->stop_signal == 0 || policy->stop_signal == SIGKILL);
    record->stop_signal = (uint8_t)(only_command_asks ? SIGTERM : policy->stop_signal);
    record->stops_whole_tree = policy->stop_target == STOP_TARGET_TREE;
    memset(record->order, 0, sizeof record->order);
    for (size_t i = 0, at = 0; i < description->order_length; i++)
        at = add_number(record, at, description->order[i]);
    snprintf(record->path, sizeof record->path, "%s", description->node->path);
}

void state_format_seal_record(struct state_format_record *record)
{
    record->checksum = checksum(record, sizeof *record);
}

bool state_format_record_is_valid(const struct state_format_record *record)
{
    return record->checksum == checksum(record, sizeof *record) && record->grace >= 0 &&
           record->stop_signal < NSIG && memchr(record->path, '\0', sizeof record->path);
}
