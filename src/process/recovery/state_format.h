/* The format of the state file: a header, then one record for each slot at a fixed offset, so
 * that a spawn costs one small write. Numbers are in the machine's byte order, since the file
 * means nothing after a reboot. */
#ifndef PROCESS_RECOVERY_STATE_FORMAT_H
#define PROCESS_RECOVERY_STATE_FORMAT_H

#include "process/proc_tree.h"

enum { STATE_FORMAT_VERSION = 1 };

struct state_format_header {
    uint64_t checksum;
    char magic[8];
    uint32_t version;
    uint32_t daemon; /* as in marks and cgroups */
    uint64_t started;
    int32_t pid;
    char boot[44];     /* the kernel's boot id */
    char cgroups[944]; /* their directory, or empty */
};

struct state_format_record {
    uint64_t checksum;
    /* The main process has this pid, and started between these two clock ticks. */
    uint64_t not_before, not_after;
    usec_t grace;
    int32_t pid;
    uint8_t stop_signal, stops_whole_tree;
    uint8_t order[114]; /* by memcmp, what started later is greater */
    char path[104];
};

_Static_assert(sizeof(struct state_format_header) == 1024 &&
                   sizeof(struct state_format_record) == 256,
               "the layout is fixed");

/* Fills in what is the same in every header, and the checksum. */
void state_format_seal_header(struct state_format_header *header);
bool state_format_header_is_valid(const struct state_format_header *header);

void state_format_describe(struct state_format_record *record,
                           const struct proc_tree_description *description);
void state_format_seal_record(struct state_format_record *record);
bool state_format_record_is_valid(const struct state_format_record *record);

#endif
