#include "base/writer.h"

#include <stdio.h>
#include <unistd.h>

static void add(struct writer *writer, enum writer_kind kind, id_t id, const char *path)
{
    if (geteuid() != 0 || writer->kind == WRITER_ANYONE)
        return;
    if (writer->kind == WRITER_NONE || kind == WRITER_ANYONE) {
        *writer = (struct writer){.kind = kind, .id = id};
        snprintf(writer->through, sizeof writer->through, "%s", path);
    } else if (writer->kind != kind || writer->id != id) {
        writer->has_company = true;
    }
}

void writer_add_file(struct writer *writer, const struct stat *file, const char *path)
{
    bool mode_counts = S_ISREG(file->st_mode) || S_ISFIFO(file->st_mode) ||
                       (S_ISDIR(file->st_mode) && !(file->st_mode & S_ISVTX));
    if (mode_counts && file->st_mode & S_IWOTH)
        add(writer, WRITER_ANYONE, 0, path);
    else if (file->st_uid != 0)
        add(writer, WRITER_USER, file->st_uid, path);
    else if (mode_counts && file->st_mode & S_IWGRP)
        add(writer, WRITER_GROUP, file->st_gid, path);
}

void writer_add_directory(struct writer *writer, const struct stat *directory,
                          const struct stat *entry, const char *path)
{
    /* The sticky bit protects only the names that are taken. */
    struct stat effective = *directory;
    if (!entry)
        effective.st_mode &= ~(mode_t)S_ISVTX;
    writer_add_file(writer, &effective, path);
}

bool writer_is_at_most(const struct writer *writer, uid_t user)
{
    return writer->kind == WRITER_NONE ||
           (writer->kind == WRITER_USER && writer->id == user && !writer->has_company);
}

bool writer_includes(const struct writer *all, const struct writer *some)
{
    return some->kind == WRITER_NONE || all->kind == WRITER_ANYONE ||
           (all->kind == some->kind && all->id == some->id && !some->has_company);
}

struct writer_name writer_name(const struct writer *writer)
{
    struct writer_name name;
    if (writer->kind == WRITER_USER || writer->kind == WRITER_GROUP)
        snprintf(name.text, sizeof name.text, "%s %u%s",
                 writer->kind == WRITER_USER ? "user" : "group", (unsigned)writer->id,
                 writer->has_company ? " and others" : "");
    else
        snprintf(name.text, sizeof name.text, writer->kind == WRITER_NONE ? "nobody" : "any user");
    return name;
}
