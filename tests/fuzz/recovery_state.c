/* The first byte says whether to mend the checksums, without which little input would get past
 * them. The rest is the file that a killed daemon has left. */
#include "fuzz.h"
#include "process/recovery/state_file.h"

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
    struct state_format_header header;
    struct state_format_record record;
    if (size < sizeof header)
        return;
    memcpy(&header, bytes, sizeof header);
    state_format_seal_header(&header);
    memcpy(bytes, &header, sizeof header);
    for (size_t at = sizeof header; at + sizeof record <= size; at += sizeof record) {
        memcpy(&record, bytes + at, sizeof record);
        state_format_seal_record(&record);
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

    struct state_file state_file = {.path = path, .fd = -1};
    struct procfs none = {.directory = -1, .loadavg = -1, .spares = {-1, -1}};
    struct previous_state previous;
    struct error error;
    if (state_file_read(&state_file, &none, &previous, &error) != PREVIOUS_STATE_FOUND)
        return 0;

    require(strlen(previous.header.cgroups) < sizeof previous.header.cgroups);
    require(sizeof previous.header + previous.count * sizeof *previous.records < size);
    for (size_t slot = 0; slot < previous.count; slot++) {
        const struct state_format_record *record = &previous.records[slot];
        require(record->grace >= 0 && record->stop_signal < NSIG);
        require(strlen(record->path) < sizeof record->path);
    }
    free(previous.records);
    return 0;
}
