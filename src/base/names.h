/* The names of an enum's values, for where a number would not survive a change of the enum:
 *
 *     static const struct names order_names = NAMES([ORDER_PARALLEL] = "parallel", ...);
 */
#ifndef BASE_NAMES_H
#define BASE_NAMES_H

#include "base/macros.h"
#include "base/text.h"

struct names {
    const char *const *items; /* by value */
    size_t count;
};

#define NAMES(...)                                                                         \
    {                                                                                      \
        (const char *const[]){__VA_ARGS__}, COUNT_OF(((const char *const[]){__VA_ARGS__})) \
    }

/* NULL for a value without a name. */
static inline const char *names_text(const struct names *names, size_t value)
{
    return value < names->count ? names->items[value] : NULL;
}

/* -1 for NULL, and for a text that is none of the names. */
static inline int names_find(const struct names *names, const char *text)
{
    for (size_t i = 0; text && i < names->count; i++)
        if (text_equal(names->items[i], text))
            return (int)i;
    return -1;
}

#endif
