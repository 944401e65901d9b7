/* The format of the recovery state: a header, then one record for each slot at a fixed offset, so
 * that a spawn costs one small write. Numbers are in the machine's byte order, since the file
 * means nothing after a reboot. */
#ifndef RUNTIME_PROCESS_RECORD_H
#define RUNTIME_PROCESS_RECORD_H

#include "core/member.h"

enum { LEDGER_VERSION = 1 };

struct ledger_header {
    uint64_t checksum;
    char magic[8];
    uint32_t version;
    uint32_t daemon; /* as in marks and cgroups */
    uint64_t started;
    int32_t pid;
    char boot[44];     /* the kernel's boot id */
    char cgroups[944]; /* their directory, or empty */
};

struct ledger_record {
    uint64_t checksum;
    /* The main process has this pid, and started between these two clock ticks. */
    uint64_t not_before, not_after;
    usec_t grace;
    int32_t pid;
    uint8_t stop_signal, stops_whole_tree;
    uint8_t order[114]; /* by memcmp, what started later is greater */
    char path[104];
};

_Static_assert(sizeof(struct ledger_header) == 1024 && sizeof(struct ledger_record) == 256,
               "the layout is fixed");

/* Fills in what is the same in every header, and the checksum. */
void record_seal_header(struct ledger_header *header);
bool record_header_is_sound(const struct ledger_header *header);

void record_describe(struct ledger_record *record, const struct member *member);
void record_seal(struct ledger_record *record);
bool record_is_sound(const struct ledger_record *record);

#endif
