/* What every dialect is read into: native sections and keys, whose values are still text in the
 * native syntax. So a document that is printed reads back as the same document. */
#ifndef CONFIG_DOCUMENT_H
#define CONFIG_DOCUMENT_H

#include "config/load.h"

struct entry {
    struct entry *next;
    const struct key *key;
    const char *value;
    struct origin origin; /* relative paths start from this file's directory */
    bool faulty;          /* it has been reported, and once is enough */
};

struct section {
    const char *path; /* "" for [scoped] */
    enum spec_kind kind;
    bool declared; /* false: a scope that a longer path implies */
    struct origin origin;
    struct entry *entries, *last_entry;
    uint64_t keys; /* bit N: it has key N */

    struct section *parent, *next_sibling;
    struct section *children, *last_child; /* in order of first mention */
};

/* Its sections and entries live in the load's arena. */
struct document {
    struct load *load;
    struct section root;
    struct table by_path;
};

void document_init(struct document *document, struct load *load);
void document_free(struct document *document);

/* Reads options->file and what it includes, each file in its own dialect. */
void document_read(struct document *document);
void document_read_source(struct document *document, const struct source *source);

/* Declares a section, and implies the scopes above it. Reports a bad or repeated path, and then
 * returns NULL. The path "" declares the root. */
struct section *document_add_section(struct document *document, enum spec_kind kind,
                                     const char *path, struct origin origin);
/* Reports an unknown, misplaced or repeated key. A NULL section is ignored. Copies the value. */
void document_add_entry(struct document *document, struct section *section, const char *key,
                        const char *value, struct origin origin);

struct section *document_find(const struct document *document, const char *path);
/* The next in file order with each scope before its members, or NULL. Begin at the root. */
struct section *section_next(const struct section *section);
struct entry *section_find_entry(const struct section *section, const struct key *key);

#endif
