#include "scoped/daemon.h"
#include "supervisord/config/dialect.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int print(struct buffer *text)
{
    bool printed = !text->failed && fputs(buffer_text(text), stdout) >= 0 && fflush(stdout) == 0;
    if (!printed)
        fprintf(stderr, "scoped: cannot write the answer: %s\n", strerror(errno));
    buffer_free(text);
    return printed ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int describe(const struct arguments *arguments, enum config_purpose purpose,
                    void (*write_out)(const struct spec *spec, struct buffer *out))
{
    struct config_report report = {0};
    struct spec *spec = arguments_load(arguments, purpose, &report);
    fputs(config_report_text(&report), stderr);
    buffer_free(&report.text);
    if (!spec)
        return EXIT_USAGE;
    struct buffer text = {0};
    write_out(spec, &text);
    spec_release(spec);
    return print(&text);
}

static int convert(const char *file)
{
    struct config_report report = {0};
    struct buffer text = {0};
    bool converted = config_convert(&supervisord_dialect, file, &text, &report);
    fputs(config_report_text(&report), stderr);
    buffer_free(&report.text);
    return converted ? print(&text) : EXIT_USAGE;
}

int main(int argc, char **argv)
{
    struct arguments arguments;
    struct error error;
    struct buffer text = {0};
    if (!daemon_open_standard_streams())
        return EXIT_FAILURE;
    if (argc >= 2 && strcmp(argv[1], PREFLIGHT_FLAG) == 0)
        preflight_child_main(argv, daemon_preflight);
    if (!arguments_parse(&arguments, argv, &error)) {
        fprintf(stderr, "scoped: %s\nTry \"scoped --help\".\n", error.message);
        return EXIT_USAGE;
    }
    switch (arguments.mode) {
    case MODE_RUN:
    case MODE_RECOVER:
        return daemon_run(&arguments);
    case MODE_CHECK:
        return describe(&arguments, CONFIG_TO_CHECK, config_print_order);
    case MODE_CONVERT:
        return convert(arguments.file);
    case MODE_DUMP:
        return describe(&arguments, CONFIG_TO_DESCRIBE, config_dump);
    case MODE_HELP:
        arguments_add_help(&text);
        break;
    case MODE_VERSION:
        buffer_add_text(&text, "scoped " PACKAGE_VERSION "\n");
        break;
    }
    return print(&text);
}
