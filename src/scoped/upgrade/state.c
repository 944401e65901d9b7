#include "scoped/upgrade/state.h"

#include "base/buffer.h"
#include "runtime/runtime.h"
#include "scoped/upgrade/tree.h"
#include "json/values.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static int collect(const char *bytes, size_t size, void *context)
{
    struct buffer *text = context;
    buffer_add(text, bytes, size);
    return text->failed ? -1 : 0;
}

static bool write_whole(int fd, const struct buffer *text)
{
    for (size_t done = 0; done < text->length;) {
        ssize_t size = pwrite(fd, text->data + done, text->length - done, (off_t)done);
        if (size <= 0)
            return false;
        done += (size_t)size;
    }
    return true;
}

int state_write(const json_t *state, struct error *error)
{
    struct buffer text = {0};
    errno = ENOMEM;
    bool dumped = state && json_dump_callback(state, collect, &text, JSON_COMPACT) == 0;
    int fd = dumped && !text.failed ? memfd_create("scoped-state", MFD_CLOEXEC) : -1;
    if (fd < 0 || !write_whole(fd, &text)) {
        error_set_errno(error, "cannot save the state");
        if (fd >= 0)
            close(fd);
        fd = -1;
    }
    buffer_free(&text);
    return fd;
}

static json_t *parse_file(int fd, struct error *error)
{
    struct stat file;
    void *text = MAP_FAILED;
    if (fstat(fd, &file) == 0)
        text = mmap(NULL, (size_t)file.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    if (text == MAP_FAILED) {
        error_set_errno(error, "cannot read the state");
        return NULL;
    }
    json_error_t fault;
    json_t *state = json_loadb(text, (size_t)file.st_size, JSON_ALLOW_NUL, &fault);
    munmap(text, (size_t)file.st_size);
    if (!state)
        error_set(error, "cannot read the state: %s", fault.text[0] ? fault.text : "out of memory");
    return state;
}

json_t *state_read(int fd, struct error *error)
{
    json_t *state = parse_file(fd, error);
    json_int_t format = number_at(state, "version");
    if (!state || format == STATE_FORMAT)
        return state;
    error_set(error, "the state has format %lld, and release %s reads only format %d",
              (long long)format, PACKAGE_VERSION, STATE_FORMAT);
    json_decref(state);
    return NULL;
}

bool state_check(const json_t *state, struct error *error)
{
    return tree_check(json_object_get(state, "tree"), error) &&
           runtime_can_restore(json_object_get(state, "runtime"), error);
}
