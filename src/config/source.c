#include "config/source.h"

#include "base/safe_open.h"
#include "base/text.h"
#include "config/encoding.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_SIZE = 64 * 1024, DIGEST_OF_MISSING_FILE = 1 };
enum { COARSEST_FILE_TIME = 2 }; /* seconds, in which a second write may leave the same time */

struct contents {
    struct buffer bytes;
    uint64_t digest; /* of the bytes on the disk */
    struct stat status;
    struct write_access writer;
};

static bool set_too_large(struct error *error)
{
    error_set(error, "the configuration is larger than the limit of %zu MiB",
              LIMIT_TEXT_BYTES / MEBIBYTE);
    errno = EFBIG;
    return false;
}

/* It stops early at a NUL, which the decoder will refuse: /dev/zero is not worth the limit. */
static bool read_all(int fd, size_t most, struct contents *contents, struct error *error)
{
    struct buffer *bytes = &contents->bytes;
    size_t expected = (size_t)contents->status.st_size;
    if (expected > most)
        return set_too_large(error);
    for (;;) {
        size_t wanted =
            expected && bytes->length <= expected ? expected + 1 - bytes->length : READ_SIZE;
        char *room = buffer_reserve(bytes, wanted);
        ssize_t size = room ? read(fd, room, wanted) : -1;
        if (size < 0 && room && errno == EINTR)
            continue;
        if (size < 0)
            return error_set(error, "%s", strerror(room ? errno : ENOMEM));
        buffer_commit(bytes, (size_t)size);
        if (bytes->length > most)
            return set_too_large(error);
        if (size == 0 ||
            (!encoding_is_utf16(bytes->data, bytes->length) && memchr(room, 0, (size_t)size)))
            return true;
    }
}

static bool is_null_device(const struct stat *status)
{
    struct stat null;
    return S_ISCHR(status->st_mode) && stat("/dev/null", &null) == 0 &&
           null.st_rdev == status->st_rdev;
}

/* A symbolic link is followed only if its owner could also change the file that names it. */
static int open_file(const char *path, const struct source *includer, int flags,
                     struct write_access *writer, struct error *error)
{
    int fd = safe_open(path, includer ? SAFE_READ : SAFE_INSPECT, flags, 0, "read", writer, error);
    if (fd >= 0 || !error->is_unsafe_path || !source_trusts(includer, writer))
        return fd;
    struct error unused;
    fd = safe_open(path, SAFE_INSPECT, flags, 0, "read", writer, &unused);
    if (fd < 0 || source_trusts(includer, writer))
        return fd;
    close(fd);
    return -1;
}

static bool read_file(const char *path, const struct source *includer, bool may_wait, size_t most,
                      struct contents *contents, struct error *error)
{
    int flags = O_RDONLY | (may_wait ? 0 : O_NONBLOCK);
    int fd = open_file(path, includer, flags, &contents->writer, error);
    if (fd < 0)
        return !error->is_unsafe_path && error_set(error, "%s", strerror(errno));
    bool good;
    if (fstat(fd, &contents->status) < 0)
        good = error_set(error, "%s", strerror(errno));
    else if (S_ISDIR(contents->status.st_mode))
        good = error_set(error, "it is a directory");
    else if (may_wait || S_ISREG(contents->status.st_mode) || is_null_device(&contents->status))
        good = read_all(fd, most, contents, error);
    else
        good = error_set(error, "it is not a regular file");
    close(fd);
    contents->digest = hash_bytes(0, contents->bytes.data, contents->bytes.length);
    return good;
}

static void record(struct load *load, struct spec_source source)
{
    buffer_add(&load->sources, &source, sizeof source);
}

/* For `scale`: what the previous load found at the path, if it has kept that. */
static const struct spec_source *recall(struct load *load, const char *path, bool is_pattern)
{
    const struct config_previous *previous = &load->options->previous;
    char here[PATH_MAX];
    if (previous->pool && *path != '/')
        path = getcwd(here, sizeof here) ? path_resolve(&load->arena, here, path) : NULL;
    for (size_t i = 0; previous->pool && i < previous->spec->source_count; i++) {
        const struct spec_source *source = &previous->spec->sources[i];
        if (source->is_pattern == is_pattern && text_equal(source->path, path) &&
            (source->text || source->matches || source->digest == DIGEST_OF_MISSING_FILE))
            return source;
    }
    return NULL;
}

static bool recall_file(struct load *load, const char *path, struct contents *contents)
{
    const struct spec_source *kept = recall(load, path, false);
    if (!kept || !kept->text)
        return false;
    buffer_add_text(&contents->bytes, kept->text);
    contents->digest = kept->digest;
    contents->status =
        (struct stat){.st_mode = S_IFREG, .st_dev = kept->device, .st_ino = kept->inode};
    contents->writer = (struct write_access){
        .kind = kept->writer_kind, .id = kept->writer_id, .has_others = kept->has_other_writers};
    return true;
}

void source_forget_texts(struct load *load)
{
    struct spec_source *sources = (void *)load->sources.data;
    for (size_t i = 0; i < load->sources.length / sizeof *sources; i++)
        sources[i] = (struct spec_source){.path = sources[i].path,
                                          .is_pattern = sources[i].is_pattern,
                                          .has_variables = sources[i].has_variables,
                                          .digest = sources[i].digest};
}

static uint32_t count_lines(const struct buffer *text)
{
    uint32_t lines = 0;
    for (size_t i = 0; i < text->length; i++)
        lines += text->data[i] == '\n';
    return lines;
}

static const struct source *decode(struct load *load, struct source draft,
                                   const struct buffer *bytes)
{
    struct buffer text = {0};
    struct error error;
    bool good = encoding_decode(buffer_text(bytes), bytes->length, &text, &error);
    draft.number = load->file_count++;
    draft.text = arena_strndup(&load->arena, buffer_text(&text), text.length);
    draft.length = text.length;
    const struct source *source = arena_copy(&load->arena, &draft, sizeof draft);
    if (text.failed || bytes->failed)
        load_out_of_memory(load);
    else if (!good)
        load_error(load, (struct origin){source, count_lines(&text) + 1}, "%s", error.message);
    buffer_free(&text);
    return good && !load_is_abandoned(load) ? source : NULL;
}

const struct source *source_from_bytes(struct load *load, const char *name, const void *bytes,
                                       size_t size)
{
    struct buffer copy = {0};
    buffer_add(&copy, bytes, size);
    const struct source *source =
        decode(load, (struct source){.name = name, .path = name, .directory = "/"}, &copy);
    buffer_free(&copy);
    return source;
}

static bool check_nesting(struct load *load, const struct source *source, struct origin from)
{
    size_t depth = 0;
    for (const struct source *outer = source->includer; outer; outer = outer->includer, depth++)
        if (source_is_same_file(outer, source))
            return load_error(load, from, "an include loop: %s leads back to itself", outer->name);
    if (depth > LIMIT_INCLUDE_DEPTH)
        return load_abandon(load, from, "includes are nested deeper than the limit of %d",
                            LIMIT_INCLUDE_DEPTH);
    if (load->file_count >= LIMIT_FILES)
        return load_abandon(load, from, "more files are included than the limit of %d",
                            LIMIT_FILES);
    return true;
}

/* A pipe or a descriptor has no directory of its own for relative paths to start from. */
static bool has_a_place(const char *path, const struct stat *status)
{
    return S_ISREG(status->st_mode) && strcmp(path, "/dev/stdin") != 0 &&
           !text_after(path, "/dev/fd/");
}

static bool locate(struct load *load, struct source *source, bool has_place, struct origin from)
{
    char here[PATH_MAX] = "/";
    if ((*source->name != '/' || !has_place) && !getcwd(here, sizeof here))
        return load_error(load, from, "cannot find the current directory: %s", strerror(errno));
    source->path = path_resolve(&load->arena, here, source->name);
    if (!source->path)
        return false;
    size_t length = (size_t)(strrchr(source->path, '/') - source->path);
    source->directory = has_place ? arena_strndup(&load->arena, source->path, length ? length : 1)
                                  : arena_strdup(&load->arena, here);
    return source->directory != NULL;
}

static const struct source *admit(struct load *load, const char *path,
                                  const struct contents *contents, bool has_variables,
                                  struct origin from)
{
    struct source draft = {.name = arena_strdup(&load->arena, path),
                           .includer = from.source,
                           .device = contents->status.st_dev,
                           .inode = contents->status.st_ino,
                           .writer = contents->writer};
    bool has_place = has_a_place(path, &contents->status);
    if (!draft.name || !check_nesting(load, &draft, from) || !locate(load, &draft, has_place, from))
        return NULL;
    load->text_bytes += contents->bytes.length;
    const struct source *source = decode(load, draft, &contents->bytes);
    if (has_place)
        record(load, (struct spec_source){.path = draft.path,
                                          .has_variables = has_variables,
                                          .digest = contents->digest,
                                          .text = source ? source->text : NULL,
                                          .device = draft.device,
                                          .inode = draft.inode,
                                          .writer_kind = draft.writer.kind,
                                          .writer_id = draft.writer.id,
                                          .has_other_writers = draft.writer.has_others});
    return source;
}

static const struct source *read_source(struct load *load, const char *path, bool has_variables,
                                        struct origin from)
{
    if (load_is_abandoned(load))
        return NULL;
    struct contents contents = {0};
    struct error error = {0};
    const struct source *source = NULL;
    bool may_wait = load->options->may_wait && !from.source;
    errno = 0;
    if (recall_file(load, path, &contents) ||
        read_file(path, from.source, may_wait, LIMIT_TEXT_BYTES - load->text_bytes, &contents,
                  &error))
        source = admit(load, path, &contents, has_variables, from);
    else if (error.is_unsafe_path)
        load_error(load, from, "%s", error.message);
    else
        (errno == EFBIG ? load_abandon : load_error)(load, from, "%s: cannot be read: %s", path,
                                                     error.message);
    buffer_free(&contents.bytes);
    return source;
}

const struct source *source_read_variables(struct load *load, const char *path, struct origin from)
{
    return read_source(load, path, true, from);
}

bool source_is_missing(struct load *load, const char *path)
{
    const struct spec_source *kept = recall(load, path, false);
    if (kept ? kept->text != NULL
             : access(path, F_OK) == 0 || (errno != ENOENT && errno != ENOTDIR))
        return false;
    record(load, (struct spec_source){
                     .path = path, .has_variables = true, .digest = DIGEST_OF_MISSING_FILE});
    return true;
}

/* Notes who could change a file of the configuration, or add one that a pattern matches. */
static void note_writer(struct load *load, const char *path, const struct write_access *writer,
                        struct origin from)
{
    if (source_trusts(from.source, writer))
        return;
    load_advise(load, from,
                "%s could change %s, through %s, and so run anything as root; let only root write "
                "it and the directories above it",
                write_access_name(writer).text, path, writer->through);
    if (!from.source)
        return;
    buffer_add(&load->open_includes, &(struct open_include){path, *writer, from},
               sizeof(struct open_include));
    if (load->open_includes.failed)
        load_out_of_memory(load);
}

const struct source *source_read(struct load *load, const char *path, struct origin from)
{
    const struct source *source = read_source(load, path, false, from);
    if (source)
        note_writer(load, source->path, &source->writer, from);
    return source;
}

bool source_trusts(const struct source *source, const struct write_access *writer)
{
    for (; source; source = source->includer)
        if (write_access_includes(&source->writer, writer))
            return true;
    return writer->kind == WRITE_ACCESS_NONE;
}

bool source_is_same_file(const struct source *a, const struct source *b)
{
    return a->device == b->device && a->inode == b->inode;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static int stop_unless_absent(const char *path UNUSED, int error)
{
    errno = error;
    return error != ENOENT && error != ENOTDIR;
}

/* Directories are marked with a slash. The order is that of the bytes, whatever the locale. */
static bool match(const char *pattern, glob_t *matches, uint64_t *digest)
{
    int result = glob(pattern, GLOB_NOSORT | GLOB_MARK, stop_unless_absent, matches);
    *digest = 0;
    if (result == 0)
        qsort(matches->gl_pathv, matches->gl_pathc, sizeof(char *), compare_names);
    for (size_t i = 0; result == 0 && i < matches->gl_pathc; i++)
        *digest = hash_bytes(*digest, matches->gl_pathv[i], strlen(matches->gl_pathv[i]));
    return result == 0 || result == GLOB_NOMATCH;
}

static const char *anchor_pattern(struct load *load, const char *pattern, const char *directory)
{
    struct buffer whole = {0};
    if (*pattern != '/') {
        for (; *directory; directory++) {
            if (strchr("*?[\\", *directory))
                buffer_add_char(&whole, '\\');
            buffer_add_char(&whole, *directory);
        }
        buffer_add_char(&whole, '/');
    }
    buffer_add_text(&whole, pattern);
    return arena_keep(&load->arena, &whole);
}

spec_words source_glob(struct load *load, const char *pattern, struct origin from)
{
    static const char *const none[] = {NULL};
    pattern = anchor_pattern(load, pattern, from.source->directory);
    if (load_is_abandoned(load))
        return none;
    struct write_access writer = safe_write_access(pattern);
    note_writer(load, pattern, &writer, from);
    const struct spec_source *kept = recall(load, pattern, true);
    if (kept && kept->matches) {
        record(load, *kept);
        return kept->matches;
    }
    glob_t matches = {0};
    uint64_t digest;
    const char **paths = NULL;
    if (!match(pattern, &matches, &digest))
        load_error(load, from, "cannot search for %s: %s", pattern, strerror(errno));
    else if (matches.gl_pathc > LIMIT_FILES ||
             load->sources.length / sizeof(struct spec_source) > (size_t)2 * LIMIT_FILES)
        load_abandon(load, from, "more files are included than the limit of %d", LIMIT_FILES);
    else
        paths = arena_alloc(&load->arena, matches.gl_pathc + 1, sizeof *paths);
    for (size_t i = 0, count = 0; paths && i < matches.gl_pathc; i++)
        if (strrchr(matches.gl_pathv[i], '/')[1])
            paths[count++] = path_resolve(&load->arena, "/", matches.gl_pathv[i]);
    globfree(&matches);
    record(load, (struct spec_source){
                     .path = pattern, .is_pattern = true, .digest = digest, .matches = paths});
    return paths ? paths : none;
}

enum source_state source_compare(const struct spec_source *recorded)
{
    bool readable;
    uint64_t digest;
    if (!recorded->is_pattern && recorded->digest == DIGEST_OF_MISSING_FILE)
        return access(recorded->path, F_OK) != 0 ? SOURCE_SAME : SOURCE_CHANGED;
    errno = 0;
    if (recorded->is_pattern) {
        glob_t matches = {0};
        readable = match(recorded->path, &matches, &digest);
        globfree(&matches);
    } else {
        struct contents contents = {0};
        struct error unused = {0};
        readable = read_file(recorded->path, NULL, false, LIMIT_TEXT_BYTES, &contents, &unused);
        digest = contents.digest;
        buffer_free(&contents.bytes);
    }
    if (!readable && (errno == EMFILE || errno == ENFILE || errno == ENOMEM))
        return SOURCE_UNKNOWN;
    return readable && digest == recorded->digest ? SOURCE_SAME : SOURCE_CHANGED;
}

static bool add_matches(uint64_t *stamp, const char *pattern)
{
    glob_t matches = {0};
    uint64_t digest;
    bool readable = match(pattern, &matches, &digest);
    globfree(&matches);
    *stamp = hash_bytes(*stamp, &digest, sizeof digest);
    return readable;
}

static bool add_status(uint64_t *stamp, const char *path)
{
    struct stat file;
    if (stat(path, &file) < 0)
        return errno == ENOENT;
    const uint64_t facts[] = {file.st_dev, file.st_ino, (uint64_t)file.st_size,
                              (uint64_t)file.st_ctim.tv_sec, (uint64_t)file.st_ctim.tv_nsec};
    *stamp = hash_bytes(*stamp, facts, sizeof facts);
    /* A file of /proc has no size, and its times mean nothing. */
    return file.st_size > 0 && wall_clock_now() / SECOND - file.st_ctime >= COARSEST_FILE_TIME;
}

bool source_add_stamp(uint64_t *stamp, const struct spec_source *recorded)
{
    *stamp = hash_bytes(*stamp, &recorded->digest, sizeof recorded->digest);
    return (recorded->is_pattern ? add_matches : add_status)(stamp, recorded->path);
}
