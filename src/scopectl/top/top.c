#include "scopectl/client.h"

#include "scopectl/top/model.h"

#include <curses.h>
#include <string.h>
#include <unistd.h>

/* A flood of output is drawn this often at most. */
enum { SHORTEST_FRAME_MS = 30 };
enum { KEY_CONTROL_L = 'L' - '@' };

struct top {
    struct model model;
    struct frame frame;
    struct canvas canvas;
    bool colour;
    const char *unconfirmed; /* a command for the root that waits for its "y" */
    bool quits;
};

/* A canvas lets no control character through, so these cannot be forged. Each is its style + 1. */
static const char *const style_marks[STYLE_COUNT] = {"\1", "\2", "\3", "\4", "\5", "\6", "\7"};
static const char marks_and_newline[] = "\1\2\3\4\5\6\7\n";

static const struct look {
    attr_t attributes;
    short colour; /* 0: the terminal's own */
} looks[STYLE_COUNT] = {
    [STYLE_BOLD] = {A_BOLD, 0},
    [STYLE_DIM] = {A_DIM, 0},
    [STYLE_GOOD] = {A_NORMAL, COLOR_GREEN},
    [STYLE_BUSY] = {A_NORMAL, COLOR_YELLOW},
    [STYLE_BAD] = {A_BOLD, COLOR_RED},
    [STYLE_PATH] = {A_NORMAL, COLOR_CYAN},
};

static void set_up_screen(struct top *top)
{
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, TRUE);
    nodelay(stdscr, TRUE);
    top->colour = top->colour && has_colors() && start_color() == OK && use_default_colors() == OK;
    for (int style = 0; top->colour && style < STYLE_COUNT; style++)
        if (looks[style].colour)
            init_pair(looks[style].colour, looks[style].colour, -1);
}

/* Returns the next line. */
static const char *draw_line(const struct top *top, const char *text)
{
    attr_set(A_NORMAL, 0, NULL);
    for (;;) {
        size_t length = strcspn(text, marks_and_newline);
        addnstr(text, (int)length);
        text += length;
        if (*text == '\0' || *text == '\n')
            return text + (*text == '\n');
        const struct look *look = &looks[*text++ - 1];
        attr_set(look->attributes, top->colour ? look->colour : 0, NULL);
    }
}

static void draw(struct top *top)
{
    struct canvas *canvas = &top->canvas;
    buffer_clear(&canvas->text);
    getmaxyx(stdscr, canvas->height, canvas->width);
    frame_put(canvas, &top->frame, &top->model);
    erase();
    const char *text = buffer_text(&canvas->text);
    for (int line = 0; line < canvas->height && *text; line++) {
        move(line, 0);
        text = draw_line(top, text);
    }
    mvchgat(top->frame.selected_line, 0, -1, A_REVERSE, 0, NULL);
    refresh();
}

/* The root is where the selection begins, and one slip there would take everything down. */
static void act_with_care(struct top *top, const char *command)
{
    if (top->model.selected > 0) {
        model_act(&top->model, command);
        return;
    }
    top->unconfirmed = command;
    model_say(&top->model, STYLE_BAD, "Really %s everything%s? (y/n)", command,
              strcmp(command, "stop") == 0 ? " and end the daemon" : "");
}

static long rows_to_move(const struct top *top, int key)
{
    switch (key) {
    case KEY_UP:
    case 'k':
        return -1;
    case KEY_DOWN:
    case 'j':
        return 1;
    case KEY_PPAGE:
        return -top->frame.tree_height;
    case KEY_NPAGE:
        return top->frame.tree_height;
    case KEY_HOME:
    case 'g':
        return -(long)top->model.snapshot.count;
    case KEY_END:
    case 'G':
        return (long)top->model.snapshot.count;
    default:
        return 0;
    }
}

static void press(struct top *top, int key)
{
    const char *unconfirmed = top->unconfirmed;
    top->unconfirmed = NULL;
    buffer_clear(&top->model.message);
    if (key == 'y' && unconfirmed)
        model_act(&top->model, unconfirmed);
    else if (key == 's')
        model_act(&top->model, "start");
    else if (key == 'x' || key == 'r')
        act_with_care(top, key == 'x' ? "stop" : "restart");
    else if (key == 'l')
        top->frame.pane = (top->frame.pane + 1) % PANE_SIZE_COUNT;
    else if (key == 'q')
        top->quits = true;
    else if (key == KEY_CONTROL_L)
        clearok(stdscr, TRUE);
    else
        model_move_selection(&top->model, rows_to_move(top, key));
}

/* ncurses catches SIGWINCH, which ends a poll and comes back as a key. */
static void run(struct top *top)
{
    struct pollfd watched[MODEL_LINK_COUNT + 1], *keyboard = &watched[MODEL_LINK_COUNT];
    *keyboard = (struct pollfd){.fd = STDIN_FILENO, .events = POLLIN};
    while (!top->quits && !(keyboard->revents & ~POLLIN)) {
        int timeout = model_prepare(&top->model, watched);
        draw(top);
        bool undisturbed = poll(keyboard, 1, SHORTEST_FRAME_MS) == 0;
        if (poll(watched, COUNT_OF(watched), undisturbed ? timeout : 0) > 0)
            model_react(&top->model, watched);
        for (int key; !top->quits && (key = getch()) != ERR;)
            if (key != KEY_RESIZE)
                press(top, key);
    }
}

void top_run(struct client *client)
{
    if (!client_connect(client))
        return;
    if (!client->out.can_redraw || !isatty(STDIN_FILENO)) {
        client_fail(client, STATUS_FAILED, "top needs a terminal; \"status\" does not");
        return;
    }
    canvas_load_locale();
    SCREEN *screen = newterm(NULL, stdout, stdin);
    if (!screen) {
        client_fail(client, STATUS_FAILED, "top does not know the terminal that $TERM names");
        return;
    }
    struct top top = {
        .canvas = {.fd = -1,
                   .codes = style_marks,
                   .is_terminal = true,
                   .unicode = client->out.unicode,
                   .clips = true},
        .colour = client->out.codes != NULL,
    };
    model_init(&top.model, client->socket, &client->connection);
    set_up_screen(&top);
    run(&top);
    endwin();
    delscreen(screen);
    model_free(&top.model);
    buffer_free(&top.canvas.text);
}
