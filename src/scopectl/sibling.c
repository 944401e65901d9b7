#include "scopectl/sibling.h"

#include "base/file.h"

#include <unistd.h>

void sibling_execute(const char *const *argv, struct error *error)
{
    struct buffer path = {0};
    if (file_add_own_directory(&path)) {
        buffer_printf(&path, "/%s", argv[0]);
        if (!path.failed)
            execv(path.data, (char *const *)argv);
    }
    buffer_free(&path);
    execvp(argv[0], (char *const *)argv);
    error_set_errno(error, "cannot run %s", argv[0]);
}
