/* What the AVX2 kernels share. */
#pragma once
#include <immintrin.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>

#ifdef _MSC_VER
#include <intrin.h>
#define WIDE static
#define INLINE static __forceinline
#define UNROLLED
#else
#include <cpuid.h>
#define WIDE static __attribute__((target("avx2,fma")))
#define INLINE WIDE inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")
#endif

/* Both move the first `count` entries, which are one to four. */
INLINE __m256d load(const double *from, ptrdiff_t count)
{
    static const int64_t mask[] = {-1, -1, -1, -1, 0, 0, 0};
    return _mm256_maskload_pd(from, _mm256_loadu_si256((const __m256i *)(mask + 4 - count)));
}

/* One of a row's vectors, of which only the last may be short. */
INLINE __m256d part(const double *row, const int vector, const int vectors, ptrdiff_t last)
{
    return vector + 1 < vectors ? _mm256_loadu_pd(row + 4 * vector) : load(row + 4 * vector, last);
}

INLINE void store(double *to, __m256d value, ptrdiff_t count)
{
    /* A masked store is slow on AMD's processors. */
    if (count >= 4) {
        _mm256_storeu_pd(to, value);
    } else if (count == 1) {
        _mm_store_sd(to, _mm256_castpd256_pd128(value));
    } else {
        _mm_storeu_pd(to, _mm256_castpd256_pd128(value));
        if (count == 3) {
            _mm_store_sd(to + 2, _mm256_extractf128_pd(value, 1));
        }
    }
}

/* The sum of the entries of each of four vectors. */
INLINE __m256d totals(const __m256d *sums)
{
    const __m256d upper = _mm256_hadd_pd(sums[0], sums[1]), lower = _mm256_hadd_pd(sums[2], sums[3]);
    return _mm256_add_pd(_mm256_permute2f128_pd(upper, lower, 0x21), _mm256_blend_pd(upper, lower, 0xc));
}
