/* The first line is a pattern and the rest a text. Pauses do not change the result. */
#include "base/pattern.h"
#include "fuzz.h"

#include <stdlib.h>
#include <string.h>

enum { LONGEST_SOURCE = 40, MOST_STEPS = 200 * 1000 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t *end = memchr(data, '\n', size);
    if (!end || end - data > LONGEST_SOURCE)
        return 0;
    char *source = strndup((const char *)data, (size_t)(end - data));
    struct error error;
    struct pattern *pattern = pattern_new(source, &error);
    struct pattern_text text = {(const char *)end + 1, (int)(data + size - end - 1), size % 2};
    enum pattern_result whole = PATTERN_PAUSED, sliced;
    if (pattern)
        whole = pattern_search(pattern, text, &(long){MOST_STEPS});
    if (whole != PATTERN_PAUSED) {
        while ((sliced = pattern_search(pattern, text, &(long){1})) == PATTERN_PAUSED)
            continue;
        if (sliced != whole)
            abort();
    }
    pattern_free(pattern);
    free(source);
    return 0;
}
