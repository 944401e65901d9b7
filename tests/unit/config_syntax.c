#include "config_fixture.h"

#include "config/quote.h"

#include <stdio.h>

FIXTURE(fixture_setup, fixture_teardown)

static const char *with_command(const char *command)
{
    static char text[1000];
    snprintf(text, sizeof text, "[job:a]\ncommand = %s\n", command);
    return text;
}

static const struct {
    const char *text, *words;
} commands[] = {
    {"a  b\tc", "a|b|c"},
    {"a 'b c' \"d e\" f\\ g ''", "a|b c|d e|f g|"},
    {"a 'x'\"y\"z", "a|xyz"},
    {"a \"\\$ \\\" \\\\ \\n\"", "a|$ \" \\ \\n"},
    {"a $ONE ${ONE}x \"$TWO\" $TWO '$ONE'", "a|1|1x|a b|a b|$ONE"},
    {"a $DOLLAR", "a|$ONE"},
    {"a $EMPTY \"$EMPTY\" b", "a||b"},
    {"a ${NO:-x y} ${EMPTY:-\"q\"}", "a|x y|q"},
    {"a $1 $$ $$ONE $ 100% %(x)s * ~", "a|$1|$$|$$ONE|$|100%|%(x)s|*|~"},
    {"a $'l1\\nl2\\' #'", "a|l1\nl2' #"},
    {"sh -c \"a ; b # c | d\" # comment", "sh|-c|a ; b # c | d"},
    {"a b#c d;e \\; \\#   ; comment", "a|b#c|d;e|;|#"},
    {"a http://h/?x=1&y=2 '>' \\|", "a|http://h/?x=1&y=2|>||"},
    {"a\n  b # c\n\n  ; d\n  e", "a|b|e"},
    {"a \\\nb\\\nc\\\n  d", "a|bc|d"},
    {"a \\  \n  b", "a|b"},
    {"a b\\\\\nuser = root", "a|b\\"},
    {"sh -c 'x ; y\n  [ -f z ] # w'", "sh|-c|x ; y\n[ -f z ] # w"},
    {"\"sleep 5\"", "sleep|5"},
    {"\"/bin/sh -c \\\"a b\\\"\"", "/bin/sh|-c|a b"},
    {"\"/opt/my app/run\"", "/opt/my app/run"},
    {"\"./migrate up\"", "./migrate|up"},
    {"'sleep 5'", "sleep 5"},
    {"a '\342\200\234q\342\200\235\302\240'", "a|\342\200\234q\342\200\235\302\240"},
};

TEST_EACH(splits_a_command, commands)
{
    fixture_load(with_command(commands[row].text));
    ck_assert_str_eq(fixture_join(fixture_node("a")->argv), commands[row].words);
}

static const struct {
    const char *text, *finding;
} bad_commands[] = {
    {"a | b", "bare | would not work; use sh -c"},
    {"a && b", "bare &&"},
    {"a >out", "bare >"},
    {"a 2>&1", "bare >&"},
    {"a &", "bare &"},
    {"a $(b)", "bare $("},
    {"a `b`", "bare `"},
    {"a 'b", "never closed"},
    {"a \"b", "never closed"},
    {"a $NO", "NO is not set"},
    {"$EMPTY", "no program"},
    {"a \342\200\234b c\342\200\235", "curly quote"},
    {"a\302\240b", "no-break space"},
    {"a \342\200\223flag", "typographic dash"},
};

TEST_EACH(refuses_a_command, bad_commands)
{
    fixture_refuse(with_command(bad_commands[row].text), bad_commands[row].finding);
}

static const struct {
    const char *text, *finding;
} bad_files[] = {
    {"My services\n[scoped]\n", "t.ini:1: text above the first section"},
    {"grace = 1s\n", "t.ini:1: text above the first section"},
    {"[servce:a]\nx = 1\n", "t.ini:1: unknown section 'servce'; did you mean 'service'?"},
    {"[service web]\n", "unknown section 'service web'; there are [scoped], [scope:PATH]"},
    {"[service]\n", "needs a path"},
    {"[service:a\n", "lacks its ]"},
    {"[scope:a] b\n", "text follows"},
    {"[scope:a//b]\n", "a name in it is empty"},
    {"[scope:a/../b]\n", "are not names"},
    {"[scope:a b]\n", "white space"},
    {"[scope:a]\n[job:a]\n", "t.ini:2: a second section for a; the first is at t.ini:1"},
    {"[scoped]\n[scoped]\n", "t.ini:2: a second section"},
    {"[job:a]\ncommand = x\n[scope:a/b]\n", "t.ini:3: a is a job"},
    {"[scope:a/b]\n[job:a]\n", "t.ini:2: a holds a/b"},
    {"[job:a]\n", "t.ini:1: the job a has no command"},
    {"[scoped]\ngrace = 1s\n  log = none\n", "t.ini:3: this line is indented deeper than grace"},
    {"[scoped]\n\302\240\302\240grace = 1s\n", "t.ini:2: a no-break space"},
    {"[scoped]\nx\033[2J = 1\n", "'x\\x1b[2J'"},
    {"[scoped]\nrole = leader\n", "would do nothing in [scoped]"},
};

TEST_EACH(refuses_a_file, bad_files)
{
    fixture_refuse(bad_files[row].text, bad_files[row].finding);
}

static const char *const saved_forms[] = {
    "\357\273\277[service:caf\303\251]\ncommand = x 1\ngrace = 2s\n",
    "[service:caf\303\251]\r\ncommand = x \\\r\n 1\r\ngrace = 2s\r\n\032",
    "[service:caf\303\251]\rcommand = x 1\rgrace = 2s",
    "\t[ SERVICE : caf\303\251 ]\t; c\n\t\tCOMMAND\t=\tx\t1\t\n\t\tGrace:2S\n",
    "# d\351j\340\n[service:caf\303\251]#\351\ncommand = x 1 # \351\n\357\273\277grace = '2s'\n",
    "  [service:caf\303\251]\n  command = \"x 1\"\n  grace = \"2s\"\n",
};

TEST_EACH(reads_a_file_however_it_was_saved, saved_forms)
{
    ck_assert_str_eq(fixture_try(saved_forms[row]), "");
    const struct spec_node *node = fixture_node("caf\303\251");
    ck_assert_str_eq(fixture_join(node->argv), "x|1");
    ck_assert_int_eq(node->policy->grace, 2 * SECOND);
}

TEST_ROWS(reads_utf16_in_either_byte_order, 2)
{
    static const uint16_t text[] = u"\ufeff[job:a]\r\ncommand = \u00e9\u20ac\U0001f600\r\n";
    unsigned char bytes[sizeof text];
    for (size_t i = 0; i < COUNT_OF(text); i++) {
        bytes[2 * i + (size_t)row] = text[i] & 0xff;
        bytes[2 * i + 1 - (size_t)row] = text[i] >> 8;
    }
    fixture_write_bytes("t.ini", bytes, sizeof bytes - 2);
    fixture_load(NULL);
    ck_assert_str_eq(fixture_node("a")->argv[0], "\303\251\342\202\254\360\237\230\200");
    fixture_write_bytes("t.ini", bytes + 2, sizeof bytes - 4);
    fixture_refuse(NULL, "t.ini:1: a NUL byte");
}

TEST(long_lines_and_names_arrive_whole)
{
    struct buffer text = {0};
    buffer_printf(&text, "# %0500d = x\n[job:%0300d]\ncommand = x %0100000d\n", 0, 1, 2);
    const struct spec_node *node = fixture_load(text.data)->nodes[1];
    ck_assert_uint_eq(strlen(node->path), 300);
    ck_assert_uint_eq(strlen(node->argv[1]), 100000);
    ck_assert_uint_eq(node->line, 2);
    buffer_free(&text);
}

TEST(an_indented_header_ends_a_value)
{
    ck_assert_uint_eq(fixture_load("[scoped]\ngrace = 1s\n  [job:a]\n  command = x\n")->count, 2);
}

TEST(warns_of_a_key_that_slipped_into_a_command)
{
    assert_contains(fixture_try(with_command("x\n  restart = never")),
                    "t.ini:3: warning: this line is indented");
    ck_assert_str_eq(fixture_join(fixture_node("a")->argv), "x|restart|=|never");
}

TEST(shows_all_errors_in_file_order)
{
    ck_assert_str_eq(fixture_try("[job:a]\nneeds = b\nnice = x\ncomand = x\n[job:b]\nneeds = a\n"),
                     "t.ini:3: nice: 'x' is not a whole number\n"
                     "t.ini:4: unknown key 'comand'; did you mean 'command'?\n"
                     "t.ini:5: the job b has no command\n"
                     "t.ini:6: needs: a cycle: a -> b -> a\n");
}

static const char *const awkward[] = {"",      "a b", "it's",    "$ONE ${ONE}", "a\nb\r'\"\\",
                                      " ; # ", "a\\", "\302\240"};

TEST_EACH(what_is_quoted_reads_back, awkward)
{
    struct buffer text = {0};
    buffer_add_text(&text, "[job:a]\ncommand = x ");
    quote_word(&text, awkward[row]);
    buffer_add_text(&text, "\nenv = A=");
    quote_value(&text, awkward[row]);
    fixture_load(text.data);
    ck_assert_str_eq(fixture_node("a")->argv[1], awkward[row]);
    ck_assert_str_eq(fixture_node("a")->process->env[0] + 2, awkward[row]);
    buffer_free(&text);
}

static const struct {
    const char *text, *env;
} dotenvs[] = {
    {"A=1\n\n# c\n; d\n  export B = two words  # c\n", "A=1|B=two words"},
    {"\357\273\277A=1\r\nEXPORT\tB=2", "A=1|B=2"},
    {"A='${ONE} # x' # c\nB=\"${ONE}\\n\\\"\"#c\n", "A=${ONE} # x|B=1\n\""},
    {"A=\"l1\n  l2\"\nB=${A}", "A=l1\n  l2|B=l1\n  l2"},
    {"A=a#b ;c $ONE it's\nB=\nC= # c\nexport=1\n", "A=a#b ;c $ONE it's|B=|C=|export=1"},
    {"A=1 # \351\n", "A=1"},
    {"A\nexport B # c\nC=1\n", "C=1"},
    {"A: 1\nB:\nC: 'x=y' # c\nD:2\na:b=c\n'E'=3\n", "A=1|B=|C=x=y|D=2|a:b=c|E=3"},
    {"A='it'\\''s'\nB='it'\"'\"'s ${X}' # c\nC='it\\'s'\nD='c:\\'\n",
     "A=it's|B=it's ${X}|C=it's|D=c:\\"},
    {"E=\nA=${NO-x}${E-y}${E:-z}\nB=${NO+x}${E+y}${E:+z}${ONE:+w}\nC=${ONE:?x}${E?x}\n",
     "E=|A=xz|B=yw|C=1"},
    {"A=`l1\nl2`\nB=`x`\nC=`y\nD=z`\n", "A=l1\nl2|B=`x`|C=`y|D=z`"},
};

TEST_EACH(reads_a_dotenv_file, dotenvs)
{
    fixture_write("e.env", dotenvs[row].text);
    fixture_load("[scoped]\nenv_file = e.env\n");
    ck_assert_str_eq(fixture_join(fixture_node("/")->process->env), dotenvs[row].env);
}

static const struct {
    const char *text, *finding;
} bad_dotenvs[] = {
    {"A=\"1\n2\"\nB 3\n", "e.env:3: env: the line lacks its ="},
    {"A='a'b\n", "e.env:1: env: text follows the closing quote"},
    {"A=${NO:?ask the admin}\n", "e.env:1: env: the variable NO is not set: ask the admin"},
    {"\nA='1\n", "e.env:2: the quote (') is never closed"},
    {"A=\351\n", "e.env:1: the byte 0xe9"},
    {"A=\342\200\2341\342\200\235\n", "e.env:1: env: a curly quote"},
    {"A=${NO}\n", "e.env:1: env: the variable NO"},
};

TEST_EACH(refuses_a_dotenv_file, bad_dotenvs)
{
    fixture_write("e.env", bad_dotenvs[row].text);
    fixture_refuse("[scoped]\nenv_file = e.env\n", bad_dotenvs[row].finding);
}
