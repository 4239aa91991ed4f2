#include "archivist/core/hash/sha256_x86.h"

#include <stdlib.h>

#ifdef __x86_64__

#include <cpuid.h>

#include "sha256_rounds.h"

SHA INLINE void run_blocks(const struct sha256_run *runs, bool both, size_t blocks)
{
    const struct sha256_run first = runs[0];
    const struct sha256_run second = runs[both];
    struct message a = load_state(first.state);
    struct message b = load_state(second.state);

    for (size_t at = 0; at < blocks * SHA256_BLOCK; at += SHA256_BLOCK) {
        const struct message old_a = a;
        const struct message old_b = b;

        UNROLLED
        for (size_t i = 0; i < 16; i++) {
            four_rounds(&a, first.data + at, i);
            if (both)
                four_rounds(&b, second.data + at, i);
        }
        a.abef = _mm_add_epi32(a.abef, old_a.abef);
        a.cdgh = _mm_add_epi32(a.cdgh, old_a.cdgh);
        b.abef = _mm_add_epi32(b.abef, old_b.abef);
        b.cdgh = _mm_add_epi32(b.cdgh, old_b.cdgh);
    }
    store_state(&a, first.state);
    if (both)
        store_state(&b, second.state);
}

SHA void sha256_x86_run(const struct sha256_run *runs, size_t messages, size_t blocks)
{
    if (messages == 2)
        run_blocks(runs, true, blocks);
    else
        run_blocks(runs, false, blocks);
}

bool sha256_x86_is_usable(void)
{
    unsigned eax, ebx, ecx, edx;

    return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && ebx & bit_SHA &&
           __builtin_cpu_supports("sse4.1");
}

#else

void sha256_x86_run(const struct sha256_run *runs, size_t messages, size_t blocks)
{
    (void)runs, (void)messages, (void)blocks;
    abort();
}

bool sha256_x86_is_usable(void)
{
    return false;
}

#endif
