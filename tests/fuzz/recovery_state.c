/* The first byte says whether to mend the checksums, without which little input would get past
 * them. The rest is the file that a killed daemon has left. */
#include "fuzz.h"
#include "runtime/process/ledger.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char path[] = "/tmp/scoped-fuzz-XXXXXX";

static void remove_file(void)
{
    unlink(path);
}

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void mend(uint8_t *bytes, size_t size)
{
    struct ledger_header header;
    struct ledger_record record;
    if (size < sizeof header)
        return;
    memcpy(&header, bytes, sizeof header);
    record_seal_header(&header);
    memcpy(bytes, &header, sizeof header);
    for (size_t at = sizeof header; at + sizeof record <= size; at += sizeof record) {
        memcpy(&record, bytes + at, sizeof record);
        record_seal(&record);
        memcpy(bytes + at, &record, sizeof record);
    }
}

static void write_file(const uint8_t *data, size_t size, bool mended)
{
    static int fd = -1;
    if (fd < 0)
        require((fd = mkstemp(path)) >= 0 && atexit(remove_file) == 0);
    uint8_t *bytes = malloc(size + 1);
    require(bytes);
    memcpy(bytes, data, size);
    if (mended)
        mend(bytes, size);
    require(ftruncate(fd, (off_t)size) == 0 && pwrite(fd, bytes, size, 0) == (ssize_t)size);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    write_file(data + 1, size - 1, data[0] & 1);

    struct ledger ledger = {.path = path, .fd = -1};
    struct procfs none = {.directory = -1, .loadavg = -1, .spares = {-1, -1}};
    struct legacy legacy;
    struct error error;
    if (ledger_read(&ledger, &none, &legacy, &error) != LEGACY_FOUND)
        return 0;

    require(strlen(legacy.header.cgroups) < sizeof legacy.header.cgroups);
    require(sizeof legacy.header + legacy.count * sizeof *legacy.records < size);
    for (size_t slot = 0; slot < legacy.count; slot++) {
        const struct ledger_record *record = &legacy.records[slot];
        require(record->grace >= 0 && record->stop_signal < NSIG);
        require(strlen(record->path) < sizeof record->path);
    }
    free(legacy.records);
    return 0;
}
