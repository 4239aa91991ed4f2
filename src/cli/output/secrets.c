#include "secrets.h"

#include <stdlib.h>
#include <unistd.h>

#include "archivist/core/net/url.h"

enum {
    STARS = 3,
    /* A message may cut a long secret short. This much of its start is no coincidence. */
    TELLING_LENGTH = 16,
};

bool secrets_learn_url(struct secrets *secrets, const char *url, struct error *err)
{
    /* Further than a parser would go: a password with a bare "/" in it is still a password. */
    const char *start = url + url_split(slice_str(url)).scheme.len;
    const char *at_sign = strrchr(start, '@');

    if (!at_sign || at_sign == start)
        return true;

    struct slice *secret = array_push(&secrets->known, err);
    if (!secret)
        return false;
    *secret = slice_of(start, (size_t)(at_sign - start) + 1);
    return true;
}

bool secrets_learn_word(struct secrets *secrets, const char *word, struct error *err)
{
    if (!strchr(word, '@') || !strchr(word, ':'))
        return true;
    if (word[0] == '/' || word[0] == '.' || access(word, F_OK) == 0)
        return true;
    return secrets_learn_url(secrets, word, err);
}

static bool names_proxy(struct slice name)
{
    const struct slice ending = SLICE("_proxy");

    return name.len > ending.len &&
           slice_equal_nocase(slice_from(name, name.len - ending.len), ending);
}

bool secrets_learn_environment(struct secrets *secrets, struct error *err)
{
    for (char **variable = environ; *variable; variable++) {
        struct slice value = slice_str(*variable);
        struct slice name;

        slice_cut(&value, '=', &name);
        if (names_proxy(name) && !secrets_learn_url(secrets, value.data, err))
            return false;
        if (slice_starts(name, SLICE("ARCHIVIST_")) &&
            !secrets_learn_word(secrets, value.data, err))
            return false;
    }
    return true;
}

const char *secrets_keep_token(struct secrets *secrets, struct slice token, struct error *err)
{
    char **kept = array_push(&secrets->tokens, err);

    if (!kept)
        return NULL;
    *kept = strndup(token.data, token.len);
    if (*kept)
        return *kept;
    secrets->tokens.len--;
    error_no_memory(err);
    return NULL;
}

/* How many bytes at the start of `text` give the secret away. */
static size_t telling_length(struct slice secret, const char *text)
{
    size_t same = 0;

    while (same < secret.len && text[same] == secret.data[same])
        same++;
    return same == secret.len || same >= TELLING_LENGTH ? same : 0;
}

/* How many bytes at the start of `text` are secret. The closing "@" is not. */
static size_t secret_length(const struct secrets *secrets, const char *text)
{
    size_t longest = 0;

    for (size_t i = 0; i < secrets->known.len; i++) {
        struct slice secret = secrets->known.items[i];
        size_t len = MIN(telling_length(secret, text), secret.len - 1);

        longest = MAX(longest, len);
    }
    for (size_t i = 0; i < secrets->tokens.len; i++) {
        size_t len = telling_length(slice_str(secrets->tokens.items[i]), text);

        longest = MAX(longest, len);
    }
    return longest;
}

void secrets_hide(const struct secrets *secrets, char *text)
{
    char *out = text;

    while (*text) {
        size_t len = secret_length(secrets, text);

        if (len == 0) {
            *out++ = *text++;
            continue;
        }
        memset(out, '*', MIN(len, STARS));
        out += MIN(len, STARS);
        text += len;
    }
    *out = '\0';
}

void secrets_free(struct secrets *secrets)
{
    for (size_t i = 0; i < secrets->tokens.len; i++)
        free(secrets->tokens.items[i]);
    free(secrets->tokens.items);
    free(secrets->known.items);
    *secrets = (struct secrets){ 0 };
}
