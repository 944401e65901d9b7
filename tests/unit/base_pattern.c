#include "base/buffer.h"
#include "base/pattern.h"
#include "unit.h"

#include <regex.h>
#include <stdlib.h>
#include <string.h>

static struct error error;

/* Pauses as often as it can. */
static enum pattern_result search(struct pattern *pattern, const char *text, bool is_partial)
{
    enum pattern_result result;
    do {
        result = pattern_search(pattern, (struct pattern_text){text, (int)strlen(text), is_partial},
                                &(long){1});
    } while (result == PATTERN_PAUSED);
    return result;
}

static const struct {
    const char *source, *text;
    bool matches;
} examples[] = {
    {"^(a+)-\\1$", "aa-aa", true},
    {"^(a+)-\\1$", "aa-a", false},
    {"(\\w+) is \\1\\b", "so db is db now", true},
    {"(a)|(b)\\2", "bc", false},
    {"(a)?b\\1", "b", false},
    {"^((a|b)c)+\\2$", "acbcb", true},
    {"^((a|b)c)+\\2$", "acbca", false},
    {"(|)(\\1\\1)*x", "x", true},
    {"^(a*)*(b|c)\\2", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaabc", false},
    {"(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)\\9", "abcdefghiji", true},
    {"^a{1\\,2}$", "aa", true},
};

TEST_EACH(back_references_match_what_their_group_took, examples)
{
    struct pattern *pattern = pattern_new(examples[row].source, &error);
    ck_assert_int_eq(search(pattern, examples[row].text, false),
                     examples[row].matches ? PATTERN_MATCH : PATTERN_NO_MATCH);
    pattern_free(pattern);
}

static const char *const linear[] = {".*listening", "(a*)*b", "(a|aa)+$b", "(.*)(.*)\\1\\2x"};

TEST_EACH(a_line_without_a_match_takes_linear_steps, linear)
{
    char text[4000];
    memset(text, 'a', sizeof text);
    struct pattern *pattern = pattern_new(linear[row], &error);
    long steps = 30 * sizeof text;
    ck_assert_int_eq(
        pattern_search(pattern, (struct pattern_text){text, sizeof text, false}, &steps),
        PATTERN_NO_MATCH);
    pattern_free(pattern);
}

static const char *draw(struct buffer *out, const char *const *parts, size_t count, unsigned *seed)
{
    buffer_clear(out);
    for (int left = rand_r(seed) % 8; left > 0; left--)
        buffer_add_text(out, parts[(size_t)rand_r(seed) % count]);
    return buffer_text(out);
}

/* Release 0.1.0 used the C library's. */
TEST(what_regcomp_accepts_matches_as_with_regexec)
{
    static const char *const tokens[] = {
        "a",   "b",     "a",    "b",           " ",     ".",         "*",     "+",    "?",    "|",
        "(",   ")",     "(a)",  "(a|b)",       "(b*)",  "{2}",       "{1,2}", "{,1}", "{2,}", "{0}",
        "{",   "}",     "[",    "]",           "[^",    "-",         "[a-c]", "[]a]", "^",    "$",
        "\\w", "\\W",   "\\s",  "\\S",         "\\.",   "\\d",       "\\<",   "\\>",  "\\b",  "\\`",
        "\\'", "[.-.]", "\xe9", "[[:alpha:]]", "[=a=]", "[:space:]",
    };
    static const char *const letters[] = {"a", "a", "b", "b", " ", "-", "]", ".", "_", "\xe9"};
    struct buffer source = {0}, text = {0};
    unsigned seed = 1, compared = 0, matched = 0;
    for (int round = 0; round < 20000; round++) {
        regex_t theirs;
        if (regcomp(&theirs, draw(&source, tokens, COUNT_OF(tokens), &seed),
                    REG_EXTENDED | REG_NOSUB) != 0) {
            pattern_free(pattern_new(buffer_text(&source), &error));
            continue;
        }
        struct pattern *ours = pattern_new(buffer_text(&source), &error);
        if (!ours)
            ck_abort_msg("'%s': %s", buffer_text(&source), error.message);
        for (int i = 0; i < 12; i++, compared++) {
            const char *line = draw(&text, letters, COUNT_OF(letters), &seed);
            bool matches = regexec(&theirs, line, 0, NULL, i % 2 ? REG_NOTEOL : 0) == 0;
            matched += matches;
            if (search(ours, line, i % 2) != (matches ? PATTERN_MATCH : PATTERN_NO_MATCH))
                ck_abort_msg("'%s' on '%s' should give %d", buffer_text(&source), line, matches);
        }
        regfree(&theirs);
        pattern_free(ours);
    }
    ck_assert(matched > compared / 10 && matched < compared / 2);
    buffer_free(&source);
    buffer_free(&text);
}
