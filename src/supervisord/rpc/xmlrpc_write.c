#include "supervisord/rpc/xmlrpc.h"

#include "base/text.h"

#include <string.h>

#define PROLOGUE "<?xml version='1.0'?>\n"

/* What stands for a character in XML, or NULL if it stands for itself. */
static const char *escape_of(uint32_t character)
{
    switch (character) {
    case '&':
        return "&amp;";
    case '<':
        return "&lt;";
    case '>':
        return "&gt;";
    case '\r': /* a parser would read it as a line feed */
        return "&#13;";
    case '\n':
    case '\t':
        return NULL;
    default:
        return character < 0x20 || character == 0xfffe || character == 0xffff ? "\uFFFD" : NULL;
    }
}

static void add_text(struct buffer *out, const char *bytes, size_t size)
{
    size_t written = 0;
    for (size_t at = 0; at < size;) {
        uint32_t character = (unsigned char)bytes[at];
        size_t length = character < 0x80 ? 1 : utf8_decode(bytes + at, size - at, &character);
        size_t first = at;
        const char *escape = escape_of(length ? character : 0);
        at += length ? length : 1;
        if (escape) {
            buffer_add(out, bytes + written, first - written);
            buffer_add_text(out, escape);
            written = at;
        }
    }
    buffer_add(out, bytes + written, size - written);
}

static void add_value(struct buffer *out, const json_t *value)
{
    buffer_add_text(out, "<value>");
    if (json_is_string(value)) {
        buffer_add_text(out, "<string>");
        add_text(out, json_string_value(value), json_string_length(value));
        buffer_add_text(out, "</string>");
    } else if (json_is_integer(value)) {
        buffer_add_text(out, "<int>");
        buffer_add_integer(out, json_integer_value(value));
        buffer_add_text(out, "</int>");
    } else if (json_is_boolean(value)) {
        buffer_printf(out, "<boolean>%d</boolean>", json_is_true(value));
    } else if (json_is_real(value)) {
        buffer_printf(out, "<double>%.17g</double>", json_real_value(value));
    } else if (json_is_array(value)) {
        buffer_add_text(out, "<array><data>\n");
        for (size_t i = 0; i < json_array_size(value); i++)
            add_value(out, json_array_get(value, i));
        buffer_add_text(out, "</data></array>");
    } else if (json_is_object(value)) {
        const char *name;
        json_t *member;
        buffer_add_text(out, "<struct>\n");
        json_object_foreach((json_t *)value, name, member)
        {
            buffer_add_text(out, "<member><name>");
            add_text(out, name, strlen(name));
            buffer_add_text(out, "</name>");
            add_value(out, member);
            buffer_add_text(out, "</member>");
        }
        buffer_add_text(out, "</struct>");
    } else {
        buffer_add_text(out, "<nil/>");
    }
    buffer_add_text(out, "</value>");
}

void xmlrpc_write_call(struct buffer *out, const char *method, const json_t *params)
{
    buffer_add_text(out, PROLOGUE "<methodCall>\n<methodName>");
    add_text(out, method, strlen(method));
    buffer_add_text(out, "</methodName>\n<params>\n");
    for (size_t i = 0; i < json_array_size(params); i++) {
        buffer_add_text(out, "<param>");
        add_value(out, json_array_get(params, i));
        buffer_add_text(out, "</param>\n");
    }
    buffer_add_text(out, "</params>\n</methodCall>\n");
}

void xmlrpc_write_result(struct buffer *out, const json_t *result)
{
    buffer_add_text(out, PROLOGUE "<methodResponse>\n<params>\n<param>\n");
    add_value(out, result);
    buffer_add_text(out, "\n</param>\n</params>\n</methodResponse>\n");
}

void xmlrpc_write_fault(struct buffer *out, const json_t *fault)
{
    buffer_add_text(out, PROLOGUE "<methodResponse>\n<fault>\n");
    add_value(out, fault);
    buffer_add_text(out, "\n</fault>\n</methodResponse>\n");
}
