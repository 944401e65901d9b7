#include "upgrade/state.h"

#include "base/file.h"
#include "base/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* The whole is one JSON object, so that release 0.1.0 can name the format that it refuses. */
#define OPENING "{\"version\":"
#define CLOSING "\n]}\n"

struct record_writer state_begin(void)
{
    struct record_writer writer = {.fd = memfd_create("scoped-state", MFD_CLOEXEC)};
    if (writer.fd < 0)
        writer.failure = errno;
    buffer_printf(&writer.pending, OPENING "%d,\"records\":[", STATE_FORMAT);
    return writer;
}

int state_finish(struct record_writer *writer, json_t *daemon, struct error *error)
{
    record_write(writer, "daemon", daemon);
    record_write_text(writer, CLOSING);
    if (record_flush(writer))
        return writer->fd;
    error_set_errno(error, "cannot save the state");
    file_close(writer->fd);
    return -1;
}

static size_t size_of(struct records text)
{
    return (size_t)(text.end - text.next);
}

static bool map(int fd, struct records *text, struct error *error)
{
    struct stat file;
    const char *start = MAP_FAILED;
    if (fstat(fd, &file) == 0)
        start = mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    if (start == MAP_FAILED)
        return error_set_errno(error, "cannot read the state");
    *text = (struct records){start, start + file.st_size};
    return true;
}

static void unmap(struct records *text)
{
    if (text->next)
        munmap((void *)text->next, size_of(*text));
    *text = (struct records){0};
}

/* Every format begins with its number. 0 if the text does not. */
static long format_of(struct records text)
{
    char start[32] = "";
    for (size_t i = 0; i < size_of(text) && i < sizeof start - 1; i++)
        start[i] = text.next[i];
    const char *number = text_after(start, OPENING);
    return number ? strtol(number, NULL, 10) : 0;
}

/* Replaces a text of format 1 with one of format 2. */
static bool migrate(struct records *text, struct error *error)
{
    json_error_t fault;
    json_t *old = json_loadb(text->next, size_of(*text), JSON_ALLOW_NUL, &fault);
    unmap(text);
    if (!old)
        return error_set(error, "cannot read the state: %s",
                         fault.text[0] ? fault.text : "out of memory");
    struct record_writer writer = state_begin();
    json_t *daemon = format_1_migrate(old, &writer);
    json_decref(old);
    if (!daemon && !writer.failure)
        writer.failure = EBADMSG;
    int fd = state_finish(&writer, daemon, error);
    if (fd < 0)
        return error_set_errno(error, "cannot convert the state from format 1");
    bool mapped = map(fd, text, error);
    close(fd);
    return mapped;
}

static bool load(struct state *state, int fd, struct error *error)
{
    struct records *text = &state->records;
    if (!map(fd, text, error) || (format_of(*text) == 1 && !migrate(text, error)))
        return false;
    long format = format_of(*text);
    if (format != STATE_FORMAT)
        return error_set(error, "the state has format %ld, and release %s reads formats 1 to %d",
                         format, PACKAGE_VERSION, STATE_FORMAT);
    struct records rest = *text;
    return record_read(&rest, "daemon", &state->daemon, error) &&
           (state->daemon || error_set(error, "the state is cut short"));
}

struct state *state_read(int fd, struct error *error)
{
    struct state *state = calloc(1, sizeof *state);
    if (state ? load(state, fd, error) : error_set(error, "out of memory"))
        return state;
    state_free(state);
    return NULL;
}

void state_free(struct state *state)
{
    if (!state)
        return;
    unmap(&state->records);
    json_decref(state->daemon);
    free(state);
}
