/* kernel.h: how the block functions for x86-64 are compiled. */
#ifndef ARCHIVIST_CORE_HASH_KERNEL_H
#define ARCHIVIST_CORE_HASH_KERNEL_H

#define SHA __attribute__((target("sha,sse4.1")))
#define AVX2 __attribute__((target("avx2")))
#define AVX2_SHA __attribute__((target("avx2,sha")))
#define AVX512 __attribute__((target("avx512f,avx512vl")))
#define AVX512_SHA __attribute__((target("avx512f,avx512vl,sha")))

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 64")

#endif
