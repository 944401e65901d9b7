#ifndef BASE_SIZE_H
#define BASE_SIZE_H

#include <stdint.h>

struct size_text {
    char text[24];
};

/* As the configuration would have it, to one decimal: "512M", "1.5G". */
struct size_text size_format(uint64_t bytes);

#endif
