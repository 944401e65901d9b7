#include "spec/watch_pattern.h"

#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

/* Version control, caches, and the temporary files of vim, Emacs, JetBrains, Kate and GTK. */
static const char *const never_counted[] = {
    ".git",
    ".hg",
    ".svn",
    ".bzr",
    ".jj",
    "_darcs",
    "CVS",
    "__pycache__",
    "node_modules",
    "*~",
    "*.sw[nopx]",
    ".*.sw?",
    "*.swpx",
    "4913",
    ".#*",
    "#*#",
    "*___jb_*___",
    "*.kate-swp",
    ".goutputstream-*",
    ".DS_Store",
    NULL,
};

/* Copies the first name, and returns what follows it and its slashes. */
static const char *take_name(const char *path, char name[NAME_MAX + 1])
{
    size_t length = strcspn(path, "/");
    snprintf(name, NAME_MAX + 1, "%.*s", (int)length, path);
    return path + length + strspn(path + length, "/");
}

static bool is_among(const char *name, spec_words patterns)
{
    for (; patterns && *patterns; patterns++)
        if (**patterns != '/' && (strcmp(*patterns, name) == 0 || fnmatch(*patterns, name, 0) == 0))
            return true;
    return false;
}

/* Whoever watches __pycache__ means the files in it. */
static bool never_counts(const char *name, const char *path)
{
    return is_among(name, never_counted) ||
           (fnmatch("*.pyc", name, 0) == 0 && !strstr(path, "/__pycache__/"));
}

/* A name that the pattern spells out counts whatever is ignored, and *.swp spells out swap files.
 */
static bool name_matches(const char *wanted, const char *name, bool is_ignored, bool is_builtin)
{
    return strcmp(wanted, name) == 0 || (!is_ignored && (!is_builtin || never_counts(wanted, "")) &&
                                         fnmatch(wanted, name, 0) == 0);
}

/* Marks the name at `at` as one that may come next, and those that a ** lets it skip to. */
static void reach(bool *reached, const char *pattern, const char *at)
{
    for (char name[NAME_MAX + 1] = "**"; strcmp(name, "**") == 0; at = take_name(at, name))
        reached[at - pattern] = true;
}

/* It follows all ways through the pattern at once, so that many ** cost no more than one. */
static enum watch_match match(const char *pattern, const char *path, bool filters,
                              spec_words ignored)
{
    size_t end = strlen(pattern);
    bool reached[PATH_MAX], before[PATH_MAX];
    char name[NAME_MAX + 1], wanted[NAME_MAX + 1];
    if (end >= PATH_MAX)
        return WATCH_MATCH_NONE;
    memset(reached, false, end + 1);
    reach(reached, pattern, pattern + strspn(pattern, "/"));
    for (const char *rest = path + strspn(path, "/"); *rest;) {
        rest = take_name(rest, name);
        bool is_ignored = is_among(name, ignored), is_builtin = filters && never_counts(name, path);
        memcpy(before, reached, end + 1);
        memset(reached, false, end + 1);
        for (size_t at = 0; at <= end; at++) {
            const char *next = before[at] ? take_name(pattern + at, wanted) : NULL;
            bool takes_any = next && (at == end || strcmp(wanted, "**") == 0);
            if (takes_any ? !is_ignored && !is_builtin
                          : next && name_matches(wanted, name, is_ignored, is_builtin))
                reach(reached, pattern, takes_any ? pattern + at : next);
        }
    }
    if (reached[end])
        return WATCH_MATCH_WHOLE;
    return memchr(reached, true, end) ? WATCH_MATCH_BELOW : WATCH_MATCH_NONE;
}

enum watch_match watch_pattern_match(spec_words watched, spec_words ignored, const char *path)
{
    for (spec_words each = ignored; each && *each; each++)
        if (**each == '/' && match(*each, path, false, NULL) == WATCH_MATCH_WHOLE)
            return WATCH_MATCH_NONE;
    enum watch_match best = WATCH_MATCH_NONE;
    for (; watched && *watched && best != WATCH_MATCH_WHOLE; watched++) {
        enum watch_match found = match(*watched, path, true, ignored);
        best = found > best ? found : best;
    }
    return best;
}
