#include "scopectl/canvas.h"
#include "scopectl/format.h"
#include "unit.h"

static const struct {
    const char *text, *in_five_columns;
} clipped[] = {
    {"abcdefg", "abcde"},   {"漢字漢", "漢字"}, {"e\u0301bcdef", "e\u0301bcde"},
    {"a\033[2J", "a\\x1b"}, {"ab\033", "ab"},   {"\xff", "\\xff"},
};

TEST_EACH(a_line_is_clipped_by_columns_and_between_characters, clipped)
{
    struct canvas canvas = {.fd = -1, .width = 5, .clips = true};
    canvas_put(&canvas, STYLE_PLAIN, clipped[row].text);
    ck_assert_str_eq(buffer_text(&canvas.text), clipped[row].in_five_columns);
    buffer_free(&canvas.text);
}

TEST(wrapping_breaks_at_spaces_and_loses_nothing)
{
    struct canvas canvas = {.fd = -1, .width = 12};
    canvas_pad_to(&canvas, 2);
    canvas_put_wrapped(&canvas, STYLE_PLAIN, "one two three 0123456789abc");
    ck_assert_str_eq(buffer_text(&canvas.text), "  one two\n  three\n  0123456789\n  abc");
    buffer_free(&canvas.text);
}

static const struct {
    struct short_text (*format)(int64_t);
    int64_t value;
    const char *text;
} numbers[] = {
    {format_number, 0, "0"},
    {format_number, ABSENT, "-"},
    {format_number, INT64_MAX, "9223372036854775807"},
    {format_uptime, 999, "0s"},
    {format_uptime, 200000, "3m20s"},
    {format_uptime, 3600000, "1h0m"},
    {format_uptime, 187200000, "2d4h"},
    {format_uptime, ABSENT, "-"},
    {format_span, 1083000, "1.08s"},
    {format_span, 2500, "2.5ms"},
    {format_bytes, 831488, "812K"},
    {format_bytes, 1048000, "1.0M"},
    {format_bytes, 300 << 20, "300M"},
    {format_bytes, INT64_MAX, "8.0E"},
};

TEST_EACH(numbers_read_as_people_write_them, numbers)
{
    struct short_text shown = numbers[row].format(numbers[row].value);
    ck_assert_str_eq(shown.text, numbers[row].text);
}
