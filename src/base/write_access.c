#include "base/write_access.h"

#include <stdio.h>
#include <unistd.h>

static void add(struct write_access *who, enum write_access_kind kind, id_t id, const char *path)
{
    if (geteuid() != 0 || who->kind == WRITE_ACCESS_ANYONE)
        return;
    if (who->kind == WRITE_ACCESS_NONE || kind == WRITE_ACCESS_ANYONE) {
        *who = (struct write_access){.kind = kind, .id = id};
        snprintf(who->through, sizeof who->through, "%s", path);
    } else if (who->kind != kind || who->id != id) {
        who->has_others = true;
    }
}

void write_access_add_file(struct write_access *who, const struct stat *file, const char *path)
{
    bool mode_counts = S_ISREG(file->st_mode) || S_ISFIFO(file->st_mode) ||
                       (S_ISDIR(file->st_mode) && !(file->st_mode & S_ISVTX));
    if (mode_counts && file->st_mode & S_IWOTH)
        add(who, WRITE_ACCESS_ANYONE, 0, path);
    else if (file->st_uid != 0)
        add(who, WRITE_ACCESS_USER, file->st_uid, path);
    else if (mode_counts && file->st_mode & S_IWGRP)
        add(who, WRITE_ACCESS_GROUP, file->st_gid, path);
}

void write_access_add_directory(struct write_access *who, const struct stat *directory,
                                const struct stat *entry, const char *path)
{
    /* The sticky bit protects only the names that are taken. */
    struct stat effective = *directory;
    if (!entry)
        effective.st_mode &= ~(mode_t)S_ISVTX;
    write_access_add_file(who, &effective, path);
}

bool write_access_is_at_most(const struct write_access *who, uid_t user)
{
    return who->kind == WRITE_ACCESS_NONE ||
           (who->kind == WRITE_ACCESS_USER && who->id == user && !who->has_others);
}

bool write_access_includes(const struct write_access *all, const struct write_access *some)
{
    return some->kind == WRITE_ACCESS_NONE || all->kind == WRITE_ACCESS_ANYONE ||
           (all->kind == some->kind && all->id == some->id && !some->has_others);
}

struct write_access_name write_access_name(const struct write_access *who)
{
    struct write_access_name name;
    if (who->kind == WRITE_ACCESS_USER || who->kind == WRITE_ACCESS_GROUP)
        snprintf(name.text, sizeof name.text, "%s %u%s",
                 who->kind == WRITE_ACCESS_USER ? "user" : "group", (unsigned)who->id,
                 who->has_others ? " and others" : "");
    else
        snprintf(name.text, sizeof name.text,
                 who->kind == WRITE_ACCESS_NONE ? "nobody" : "any user");
    return name;
}
