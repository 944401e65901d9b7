#include "gateway/privileges.h"

#include "gateway/gateway.h"

#include <errno.h>
#include <grp.h>
#include <stdint.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The kernel's overflow id, which needs no name service and no /etc/passwd. */
enum { NOBODY = 65534, CAPABILITY_VERSION_3 = 0x20080522 };

static bool drop_capabilities(void)
{
    uint32_t header[2] = {CAPABILITY_VERSION_3, 0}, empty_sets[6] = {0};
    return syscall(SYS_capset, header, empty_sets) == 0;
}

bool privileges_drop(struct error *error)
{
    /* A change of user clears this. */
    int death_signal = 0;
    prctl(PR_GET_PDEATHSIG, &death_signal);

    /* A container may lack CAP_SETUID, or have no other user than root. */
    if (geteuid() == 0 && (setgroups(0, NULL) < 0 || setresgid(NOBODY, NOBODY, NOBODY) < 0 ||
                           setresuid(NOBODY, NOBODY, NOBODY) < 0))
        gateway_warn("cannot become nobody (%s); going on as root without capabilities",
                     strerror(errno));
    return (drop_capabilities() && prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) == 0 &&
            prctl(PR_SET_PDEATHSIG, (long)death_signal) == 0 && chdir("/") == 0) ||
           error_set_errno(error, "cannot drop privileges");
}
