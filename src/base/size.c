#include "base/size.h"

#include <stdio.h>

enum { STEP = 1024 };

struct size_text size_format(uint64_t bytes)
{
    const char *unit = "BKMGT";
    double number = (double)bytes;
    for (; number >= STEP && unit[1]; unit++)
        number /= STEP;
    struct size_text size;
    snprintf(size.text, sizeof size.text, "%.*f%c", number != (double)(uint64_t)number, number,
             *unit);
    return size;
}
