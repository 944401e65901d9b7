#include "base/duration.h"
#include "fuzz.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    usec_t span, again;

    if (text && duration_parse(text, &span))
        if (!duration_parse(duration_format(span).text, &again) || again != span)
            abort();
    free(text);
    return 0;
}
