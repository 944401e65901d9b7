#include "scopectl/tty_modes.h"

#include "base/macros.h"

#include <signal.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#define ALTERNATE_SCREEN "\033[?1049"
/* Plain text, a visible cursor, the usual keys, and no reports of the mouse, focus or pastes. */
#define USUAL_SCREEN "\033[0m\033[?25h\033[?1l\033>\033[?1000;1002;1003;1004;1006;2004l"

/* The signal handler needs these. */
static struct termios original;
static volatile sig_atomic_t is_entered, has_seen_escapes, is_on_alternate_screen;

static void put(const char *text)
{
    UNUSED ssize_t written = write(STDOUT_FILENO, text, strlen(text));
}

void tty_modes_restore(void)
{
    if (!is_entered)
        return;
    is_entered = false;
    tcsetattr(STDIN_FILENO, TCSANOW, &original);
    if (is_on_alternate_screen)
        put(ALTERNATE_SCREEN "l");
    if (has_seen_escapes)
        put(USUAL_SCREEN);
}

static void on_fatal_signal(int signal)
{
    tty_modes_restore();
    raise(signal);
}

static void catch_fatal_signals(void)
{
    const struct sigaction once = {.sa_handler = on_fatal_signal,
                                   .sa_flags = (int)(SA_RESETHAND | SA_NODEFER)};
    for (int signal = 1; signal < NSIG; signal++) {
        struct sigaction present;
        bool is_harmless = signal == SIGCHLD || signal == SIGCONT || signal == SIGURG ||
                           signal == SIGWINCH || signal == SIGTSTP || signal == SIGTTIN ||
                           signal == SIGTTOU;
        if (!is_harmless && sigaction(signal, NULL, &present) == 0 && present.sa_handler == SIG_DFL)
            sigaction(signal, &once, NULL);
    }
}

bool tty_modes_enter(bool raw)
{
    /* In the background this stops us, so that we do not save the modes of a shell's prompt. */
    tcdrain(STDIN_FILENO);
    if (tcgetattr(STDIN_FILENO, &original) < 0)
        return false;
    struct termios modes = original;
    if (raw)
        cfmakeraw(&modes);
    else
        modes.c_cc[VEOL] = DETACH_KEY;
    is_entered = true;
    catch_fatal_signals();
    tcsetattr(STDIN_FILENO, TCSANOW, &modes);
    return true;
}

void tty_modes_observe(const char *bytes, size_t size)
{
    static size_t matched; /* of ALTERNATE_SCREEN, which may arrive in pieces */
    for (size_t i = 0; i < size; i++) {
        if (matched == strlen(ALTERNATE_SCREEN) && (bytes[i] == 'h' || bytes[i] == 'l'))
            is_on_alternate_screen = bytes[i] == 'h';
        if (bytes[i] == '\033') {
            has_seen_escapes = true;
            matched = 0;
        }
        matched = bytes[i] && bytes[i] == ALTERNATE_SCREEN[matched] ? matched + 1 : 0;
    }
}
