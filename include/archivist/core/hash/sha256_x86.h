/* sha256_x86.h: SHA-256's block function on the SHA extensions of x86-64, for hash_pair.c. */
#ifndef ARCHIVIST_CORE_HASH_SHA256_X86_H
#define ARCHIVIST_CORE_HASH_SHA256_X86_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SHA256_BLOCK = 64
};

struct sha256_run {
    uint32_t *state; /* eight words */
    const char *data;
};

/* Whether this processor has the extensions. */
bool sha256_x86_is_usable(void);

/* Takes so many blocks of each of one or two messages. Only if sha256_x86_is_usable(). */
void sha256_x86_run(const struct sha256_run *runs, size_t messages, size_t blocks);

#endif
