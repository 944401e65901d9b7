/* What every dialect is read into: native sections and keys, whose values are still text in the
 * native syntax. So a document that is printed reads back as the same document. */
#ifndef CONFIG_DOCUMENT_H
#define CONFIG_DOCUMENT_H

#include "config/keys.h"
#include "config/load.h"

struct entry {
    struct entry *next;
    const struct key *key;
    const char *value;
    struct origin origin; /* relative paths start from this file's directory */
    bool faulty;          /* it has been reported, and once is enough */
};

struct section {
    const char *path; /* "" for [scoped]; first, for by_path */
    enum spec_kind kind;
    bool declared;         /* false: a scope that a longer path implies */
    bool mistyped_command; /* so "has no command" is not reported too */
    struct origin origin;
    struct entry *entries, *last_entry;
    uint32_t instances; /* once it is resolved */

    struct section *parent, *next_sibling;
    struct section *children, *last_child; /* in order of first mention */
};

/* Its sections and entries live in the load's arena. */
struct document {
    struct load *load;
    struct section root;
    struct table by_path;
    struct table files; /* the sources that it was read from */
};

void document_init(struct document *document, struct load *load);
void document_free(struct document *document);

/* Declares a section, and implies the scopes above it. Reports a bad or repeated path, and then
 * returns NULL. The path "" declares the root. */
struct section *document_add_section(struct document *document, enum spec_kind kind,
                                     const char *path, struct origin origin);
/* The key of that name that `section` may have. Reports an unknown or misplaced one. */
const struct key *document_find_key(struct document *document, struct section *section,
                                    const char *name, struct origin origin);
/* Reports a repeated key. Copies the value; NULL stands for one that has been reported. */
void document_add_value(struct document *document, struct section *section, const struct key *key,
                        const char *value, struct origin origin);
/* Both of the above. A NULL section is ignored. */
void document_add_entry(struct document *document, struct section *section, const char *key,
                        const char *value, struct origin origin);

struct section *document_find(const struct document *document, const char *path);
/* The next in file order with each scope before its members, or NULL. Begin at the root. */
struct section *section_next(const struct section *section);
struct entry *section_find_entry(const struct section *section, enum key_id key);

/* dotenv.c: files of NAME=value lines. */

/* The assignments as `env` entries, in the load's arena. Reports what is wrong. */
struct entry *dotenv_read(struct load *load, const struct source *source);
/* Reports a line of such a file: as an error, or as skipped if the load is so lenient. */
void dotenv_refuse(struct load *load, struct origin origin, const char *message);

/* native.c: reads scoped's own dialect. */

/* The file's `include` entries are added to the root, and not followed. */
void native_read(struct document *document, const struct source *source);

/* read.c: fills a document from a file and from those that it includes, each in its own dialect. */

/* From the file that the load's options name. */
void read_document(struct document *document);
void read_source(struct document *document, const struct source *source);

/* resolve.c: turns a document into a spec. */

/* It goes on after an error, to find the others, so a spec may come back though the load has
 * failed. */
struct spec *resolve_document(struct document *document);

#endif
