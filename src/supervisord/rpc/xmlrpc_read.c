#include "supervisord/rpc/xmlrpc.h"

#include "base/text.h"
#include "supervisord/rpc/base64.h"

#include <errno.h>
#include <expat.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* An open element, with what its closed children have made. */
struct element {
    json_t *value, *name;
};

struct reader {
    XML_Parser parser;
    struct xmlrpc_message *message;
    struct element open[XMLRPC_MAX_DEPTH + 1]; /* [0] stands for the document */
    size_t depth;
    struct buffer text; /* since the last tag */
    const char *problem;
};

static void fail(struct reader *reader, const char *problem)
{
    reader->problem = problem;
    XML_StopParser(reader->parser, XML_FALSE);
}

static void replace(json_t **slot, json_t *value)
{
    json_decref(*slot);
    *slot = value;
}

static json_t *string_of(const struct buffer *text)
{
    return text->failed ? NULL : json_stringn_nocheck(buffer_text(text), text->length);
}

static bool was_all_converted(const char *text, const char *end)
{
    return errno == 0 && end != text && !end[strspn(end, " \t\r\n")];
}

/* NULL if the text does not fit the tag. */
static json_t *read_scalar(const char *tag, const struct buffer *content)
{
    const char *text = buffer_text(content);
    char *end;
    errno = 0;
    if (text_equal(tag, "int") || text_equal(tag, "i4") || text_equal(tag, "i8")) {
        long long number = strtoll(text, &end, 10);
        return was_all_converted(text, end) ? json_integer(number) : NULL;
    }
    if (text_equal(tag, "double")) {
        double number = strtod(text, &end);
        return was_all_converted(text, end) ? json_real(number) : NULL;
    }
    if (text_equal(tag, "boolean"))
        return json_boolean(text_equal(text, "1"));
    if (text_equal(tag, "nil"))
        return json_null();
    if (text_equal(tag, "base64")) {
        struct buffer bytes = {0};
        json_t *value = base64_decode(&bytes, text) ? string_of(&bytes) : NULL;
        buffer_free(&bytes);
        return value;
    }
    return string_of(content);
}

/* Takes `value`, the value of a closed element, to where it belongs. */
static bool store(struct reader *reader, const char *tag, json_t *value, const json_t *name)
{
    struct element *parent = &reader->open[reader->depth];
    if (text_equal(tag, "member")) {
        if (!json_is_object(parent->value) || !json_is_string(name)) {
            json_decref(value);
            return false;
        }
        return json_object_set_new_nocheck(parent->value, json_string_value(name), value) == 0;
    }
    if (text_equal(tag, "name"))
        replace(&parent->name, value);
    else if (text_equal(tag, "methodName"))
        replace(&reader->message->method, value);
    else if (text_equal(tag, "params"))
        replace(&reader->message->params, value);
    else if (text_equal(tag, "fault"))
        replace(&reader->message->fault, value);
    else if (json_is_array(parent->value))
        return json_array_append_new(parent->value, value) == 0;
    else
        replace(&parent->value, value);
    return true;
}

static void on_start(void *context, const char *tag, UNUSED const char **attributes)
{
    struct reader *reader = context;
    if (reader->depth == XMLRPC_MAX_DEPTH) {
        fail(reader, "elements are nested too deeply");
        return;
    }
    bool is_list = text_equal(tag, "data") || text_equal(tag, "params");
    bool is_struct = text_equal(tag, "struct");
    json_t *value = is_list ? json_array() : is_struct ? json_object() : NULL;
    reader->open[++reader->depth] = (struct element){.value = value};
    if (!value && (is_list || is_struct))
        fail(reader, "out of memory");
    buffer_clear(&reader->text);
}

static void on_end(void *context, const char *tag)
{
    struct reader *reader = context;
    if (reader->problem)
        return;
    struct element closed = reader->open[reader->depth--];
    json_t *value = closed.value;
    if (!value)
        value = text_equal(tag, "array") ? json_array() : read_scalar(tag, &reader->text);
    if (!value)
        fail(reader, "a value is not of its type");
    else if (!store(reader, tag, value, closed.name))
        fail(reader, "a member needs a name and a struct");
    json_decref(closed.name);
    buffer_clear(&reader->text);
}

static void on_text(void *context, const char *text, int length)
{
    buffer_add(&((struct reader *)context)->text, text, (size_t)length);
}

static void on_doctype(void *context, UNUSED const char *name, UNUSED const char *system,
                       UNUSED const char *public, UNUSED int has_subset)
{
    fail(context, "a DOCTYPE is not allowed");
}

bool xmlrpc_read(struct xmlrpc_message *message, const char *xml, size_t size, struct error *error)
{
    *message = (struct xmlrpc_message){.params = json_array()};
    struct reader reader = {.parser = XML_ParserCreate(NULL), .message = message};
    bool is_read = false;
    if (!reader.parser || !message->params || size > INT_MAX) {
        error_set(error, "out of memory");
    } else {
        XML_SetUserData(reader.parser, &reader);
        XML_SetElementHandler(reader.parser, on_start, on_end);
        XML_SetCharacterDataHandler(reader.parser, on_text);
        XML_SetStartDoctypeDeclHandler(reader.parser, on_doctype);
        is_read = XML_Parse(reader.parser, xml, (int)size, XML_TRUE) == XML_STATUS_OK;
        if (!is_read)
            error_set(error, "line %lu: %s", (unsigned long)XML_GetCurrentLineNumber(reader.parser),
                      reader.problem ? reader.problem
                                     : XML_ErrorString(XML_GetErrorCode(reader.parser)));
        else if (message->method && !json_is_string(message->method))
            is_read = error_set(error, "the methodName is not text");
    }
    for (size_t i = 0; i <= reader.depth; i++) {
        json_decref(reader.open[i].value);
        json_decref(reader.open[i].name);
    }
    buffer_free(&reader.text);
    XML_ParserFree(reader.parser);
    if (!is_read)
        xmlrpc_free(message);
    return is_read;
}

void xmlrpc_free(struct xmlrpc_message *message)
{
    json_decref(message->method);
    json_decref(message->params);
    json_decref(message->fault);
    *message = (struct xmlrpc_message){0};
}
