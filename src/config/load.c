#include "config/load.h"

#include "base/text.h"
#include "config/leases.h"
#include "config/source.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define OUT_OF_MEMORY "cannot read the configuration: out of memory\n"

struct finding {
    struct origin origin;
    size_t sequence;
    bool is_warning;
    const char *text;
};

static bool is_same_finding(const void *item, const void *key)
{
    const struct finding *a = item, *b = key;
    return a->origin.source == b->origin.source && a->origin.line == b->origin.line &&
           strcmp(a->text, b->text) == 0;
}

static void keep(struct load *load, struct finding finding)
{
    uint64_t hash = hash_text(finding.text) + finding.origin.line;
    if (table_find(&load->findings_seen, hash, is_same_finding, &finding))
        return;
    finding.sequence = load->findings_seen.count;
    finding.text = arena_strdup(&load->arena, finding.text);
    struct finding *copy = finding.text ? arena_copy(&load->arena, &finding, sizeof finding) : NULL;
    if (!copy || !table_add(&load->findings_seen, hash, copy)) {
        load_out_of_memory(load);
        return;
    }
    buffer_add(&load->findings, &finding, sizeof finding);
    ++*(finding.is_warning ? &load->warnings : &load->errors);
}

PRINTF_LIKE(4, 0)
static void note(struct load *load, struct origin origin, bool is_warning, const char *format,
                 va_list arguments)
{
    if (load_is_abandoned(load) || (is_warning && load->warnings >= LIMIT_FINDINGS))
        return;
    char text[ERROR_MESSAGE_SIZE];
    vsnprintf(text, sizeof text, format, arguments);
    keep(load, (struct finding){.origin = origin, .is_warning = is_warning, .text = text});
    if (load->errors >= LIMIT_FINDINGS) {
        keep(load, (struct finding){.text = "too many errors; the rest was not read"});
        load->abandoned = true;
    }
}

bool load_error(struct load *load, struct origin origin, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    note(load, origin, false, format, arguments);
    va_end(arguments);
    return false;
}

bool load_warn(struct load *load, struct origin origin, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    note(load, origin, true, format, arguments);
    va_end(arguments);
    return false;
}

bool load_advise(struct load *load, struct origin origin, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (load->options->purpose == CONFIG_TO_CHECK)
        note(load, origin, true, format, arguments);
    va_end(arguments);
    return false;
}

bool load_abandon(struct load *load, struct origin origin, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    note(load, origin, false, format, arguments);
    va_end(arguments);
    load->abandoned = true;
    return false;
}

bool load_too_large(struct load *load, struct origin origin)
{
    return load_abandon(load, origin, "the tree is larger than the limit of %zu MiB",
                        LIMIT_SPEC_BYTES / MEBIBYTE);
}

bool load_out_of_memory(struct load *load)
{
    load->arena.failed = true;
    return false;
}

static bool is_out_of_memory(const struct load *load)
{
    return load->arena.failed || load->findings.failed || load->sources.failed;
}

bool load_is_abandoned(const struct load *load)
{
    return load->abandoned || is_out_of_memory(load);
}

const char *load_getenv(const struct load *load, const char *name, size_t length)
{
    spec_words each = load->options->environment;
    for (each = each ? each : (spec_words)environ; each && *each; each++)
        if (strncmp(*each, name, length) == 0 && (*each)[length] == '=')
            return *each + length + 1;
    return NULL;
}

static size_t file_number(const struct finding *finding)
{
    return finding->origin.source ? finding->origin.source->number : SIZE_MAX;
}

static int compare_findings(const void *left, const void *right)
{
    const struct finding *a = left, *b = right;
    if (file_number(a) != file_number(b))
        return COMPARE(file_number(a), file_number(b));
    if (a->origin.line != b->origin.line)
        return COMPARE(a->origin.line, b->origin.line);
    return COMPARE(a->sequence, b->sequence);
}

static void print_finding(struct buffer *out, const struct finding *finding)
{
    const struct source *source = finding->origin.source;
    if (source) {
        text_add_printable(out, source->name, strlen(source->name));
        if (finding->origin.line)
            buffer_printf(out, ":%u", finding->origin.line);
        buffer_add_text(out, ": ");
    }
    if (finding->is_warning)
        buffer_add_text(out, "warning: ");
    text_add_printable(out, finding->text, strlen(finding->text));
    buffer_add_char(out, '\n');
}

bool load_end(struct load *load, struct config_report *report)
{
    struct finding *findings = (void *)load->findings.data;
    size_t count = load->findings.length / sizeof *findings;
    if (count > 0)
        qsort(findings, count, sizeof *findings, compare_findings);
    for (size_t i = 0; i < count; i++)
        print_finding(&report->text, &findings[i]);
    if (is_out_of_memory(load))
        buffer_add_text(&report->text, OUT_OF_MEMORY);
    report->errors = load->errors + (is_out_of_memory(load) || report->text.failed);
    report->warnings = load->warnings;

    leases_end(load);
    arena_free(&load->arena);
    buffer_free(&load->findings);
    table_free(&load->findings_seen);
    buffer_free(&load->sources);
    buffer_free(&load->open_includes);
    table_free(&load->dotenv_files);
    table_free(&load->users);
    table_free(&load->groups);
    return report->errors == 0;
}

const char *config_report_text(const struct config_report *report)
{
    return report->text.failed ? OUT_OF_MEMORY : buffer_text(&report->text);
}
