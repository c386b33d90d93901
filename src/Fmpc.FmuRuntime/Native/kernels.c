/* The controller's matrix products for processors with AVX2 and FMA. Native AOT cannot choose these instructions at run time, so they
   are compiled here and linked in. Numerics/WideKernels.cs of the controller calls them; its own loops do the same work elsewhere.
   No sum's order depends on an address, so a result repeats bit for bit. */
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
#define UNROLLED _Pragma("GCC unroll 4")
#endif

/* target (+)= left^T * right. A stride is the distance between two rows. */
typedef struct {
    double *target;
    const double *left, *right;
    ptrdiff_t target_stride, left_stride, right_stride, rows, columns, depth, keep;
} Product;

/* For `count` rows k of a sparse matrix, from `first` on by `step`: row order[k] of target = factors[k] * (itself, if it is kept,
   + row k * source). Without `order` it is row k, and without `factors` they are 1. Source and target may be the same. */
typedef struct {
    const int32_t *starts, *indices, *order;
    const double *values, *factors, *source;
    double *target;
    ptrdiff_t first, step, count, source_stride, target_stride, columns, keep;
} Sweep;

typedef struct {
    void (*product)(const Product *);
    void (*sweep)(const Sweep *);
    void (*multiply)(double *y, const double *a, const double *x, ptrdiff_t stride, ptrdiff_t rows, ptrdiff_t columns);
    void (*combine)(double *result, const double *y, const double *x, ptrdiff_t length, double factor);
} Kernels;

static const double negligible = 1e-200;

/* Both move the first `count` entries, or four if that is less. */
INLINE __m256d load(const double *from, ptrdiff_t count)
{
    static const int64_t mask[] = {-1, -1, -1, 0, 0, 0, 0};
    return count >= 4 ? _mm256_loadu_pd(from) : _mm256_maskload_pd(from, _mm256_loadu_si256((const __m256i *)(mask + 3 - count)));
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

/* A tile of the product that stays in registers: up to four rows, and up to three vectors of which the last has `last` entries. */
INLINE void tile(const Product *p, ptrdiff_t row, ptrdiff_t column, const int rows, const int vectors, ptrdiff_t last)
{
    const ptrdiff_t stride = p->target_stride;
    double *target = p->target + row * stride + column;
    const double *left = p->left + row, *right = p->right + column;
    __m256d sums[4][3];
    UNROLLED for (int i = 0; i < rows; i++) {
        UNROLLED for (int v = 0; v < vectors; v++) {
            sums[i][v] = p->keep ? load(target + i * stride + 4 * v, v + 1 < vectors ? 4 : last) : _mm256_setzero_pd();
        }
    }
    for (ptrdiff_t k = 0; k < p->depth; k++, left += p->left_stride, right += p->right_stride) {
        __m256d along[3];
        UNROLLED for (int v = 0; v < vectors; v++) {
            along[v] = load(right + 4 * v, v + 1 < vectors ? 4 : last);
        }
        UNROLLED for (int i = 0; i < rows; i++) {
            UNROLLED for (int v = 0; v < vectors; v++) {
                sums[i][v] = _mm256_fmadd_pd(_mm256_broadcast_sd(left + i), along[v], sums[i][v]);
            }
        }
    }
    UNROLLED for (int i = 0; i < rows; i++) {
        UNROLLED for (int v = 0; v < vectors; v++) {
            store(target + i * stride + 4 * v, sums[i][v], v + 1 < vectors ? 4 : last);
        }
    }
}

INLINE void band(const Product *p, ptrdiff_t row, const int rows)
{
    ptrdiff_t column = 0;
    for (; column + 12 <= p->columns; column += 12) {
        tile(p, row, column, rows, 3, 4);
    }
    const ptrdiff_t rest = p->columns - column;
    if (rest > 8) {
        tile(p, row, column, rows, 3, rest - 8);
    } else if (rest > 4) {
        tile(p, row, column, rows, 2, rest - 4);
    } else if (rest > 0) {
        tile(p, row, column, rows, 1, rest);
    }
}

WIDE void product(const Product *p)
{
    ptrdiff_t row = 0;
    for (; row + 4 <= p->rows; row += 4) {
        band(p, row, 4);
    }
    if (row + 2 <= p->rows) {
        band(p, row, 2);
        row += 2;
    }
    if (row < p->rows) {
        band(p, row, 1);
    }
}

/* One row of a sweep, in up to four vectors from a column on. */
INLINE void strip(const Sweep *s, ptrdiff_t k, double *target, ptrdiff_t column, const int vectors, ptrdiff_t last)
{
    __m256d sums[4];
    UNROLLED for (int v = 0; v < vectors; v++) {
        sums[v] = s->keep ? load(target + column + 4 * v, v + 1 < vectors ? 4 : last) : _mm256_setzero_pd();
    }
    for (ptrdiff_t at = s->starts[k], end = s->starts[k + 1]; at < end; at++) {
        const double *source = s->source + s->indices[at] * s->source_stride + column;
        UNROLLED for (int v = 0; v < vectors; v++) {
            sums[v] = _mm256_fmadd_pd(_mm256_broadcast_sd(s->values + at), load(source + 4 * v, v + 1 < vectors ? 4 : last), sums[v]);
        }
    }
    UNROLLED for (int v = 0; v < vectors; v++) {
        const __m256d value = s->factors ? _mm256_mul_pd(sums[v], _mm256_broadcast_sd(s->factors + k)) : sums[v];
        const __m256d is_small = _mm256_cmp_pd(_mm256_andnot_pd(_mm256_set1_pd(-0.0), value), _mm256_set1_pd(negligible), _CMP_LT_OQ);
        store(target + column + 4 * v, _mm256_andnot_pd(is_small, value), v + 1 < vectors ? 4 : last);
    }
}

/* A single column is bound by the latency of its sums, so there are two of them. */
INLINE void single(const Sweep *s, ptrdiff_t k, double *target)
{
    double even = s->keep ? *target : 0, odd = 0;
    ptrdiff_t at = s->starts[k];
    for (; at + 2 <= s->starts[k + 1]; at += 2) {
        even = fma(s->values[at], s->source[s->indices[at] * s->source_stride], even);
        odd = fma(s->values[at + 1], s->source[s->indices[at + 1] * s->source_stride], odd);
    }
    even += odd;
    if (at < s->starts[k + 1]) {
        even = fma(s->values[at], s->source[s->indices[at] * s->source_stride], even);
    }
    even *= s->factors ? s->factors[k] : 1;
    *target = fabs(even) < negligible ? 0 : even;
}

WIDE void sweep(const Sweep *given)
{
    const Sweep own = *given, *s = &own;
    for (ptrdiff_t done = 0, k = s->first; done < s->count; done++, k += s->step) {
        double *target = s->target + (s->order ? s->order[k] : k) * s->target_stride;
        if (s->columns == 1) {
            single(s, k, target);
            continue;
        }
        ptrdiff_t column = 0;
        for (; column + 16 <= s->columns; column += 16) {
            strip(s, k, target, column, 4, 4);
        }
        const ptrdiff_t rest = s->columns - column;
        if (rest > 12) {
            strip(s, k, target, column, 4, rest - 12);
        } else if (rest > 8) {
            strip(s, k, target, column, 3, rest - 8);
        } else if (rest > 4) {
            strip(s, k, target, column, 2, rest - 4);
        } else if (rest > 0) {
            strip(s, k, target, column, 1, rest);
        }
    }
}

/* y = a * x, four rows at a time. At the end the last row stands in for those that are missing. */
WIDE void multiply(double *y, const double *a, const double *x, ptrdiff_t stride, ptrdiff_t rows, ptrdiff_t columns)
{
    for (ptrdiff_t row = 0; row < rows; row += 4) {
        const double *from[4];
        __m256d sums[4];
        UNROLLED for (int i = 0; i < 4; i++) {
            from[i] = a + (row + i < rows ? row + i : rows - 1) * stride;
            sums[i] = _mm256_setzero_pd();
        }
        for (ptrdiff_t j = 0; j < columns; j += 4) {
            UNROLLED for (int i = 0; i < 4; i++) {
                sums[i] = _mm256_fmadd_pd(load(from[i] + j, columns - j), load(x + j, columns - j), sums[i]);
            }
        }
        const __m256d upper = _mm256_hadd_pd(sums[0], sums[1]), lower = _mm256_hadd_pd(sums[2], sums[3]);
        store(y + row, _mm256_add_pd(_mm256_permute2f128_pd(upper, lower, 0x21), _mm256_blend_pd(upper, lower, 0xc)), rows - row);
    }
}

/* result = y + factor * x. */
WIDE void combine(double *result, const double *y, const double *x, ptrdiff_t length, double factor)
{
    ptrdiff_t i = 0;
    for (; i + 4 <= length; i += 4) {
        _mm256_storeu_pd(result + i, _mm256_fmadd_pd(_mm256_set1_pd(factor), _mm256_loadu_pd(x + i), _mm256_loadu_pd(y + i)));
    }
    for (; i < length; i++) {
        result[i] = fma(factor, x[i], y[i]);
    }
}

/* Whether the processor has the instructions, and the operating system saves their registers. */
static int is_supported(void)
{
    enum { FMA_OSXSAVE_AVX = 1 << 12 | 1 << 27 | 1 << 28, AVX2 = 1 << 5, XMM_YMM = 6 };
#ifdef _MSC_VER
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    return (basic[2] & FMA_OSXSAVE_AVX) == FMA_OSXSAVE_AVX && (extended[1] & AVX2) && (_xgetbv(0) & XMM_YMM) == XMM_YMM;
#else
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & FMA_OSXSAVE_AVX) != FMA_OSXSAVE_AVX) {
        return 0;
    }
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & XMM_YMM) == XMM_YMM && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & AVX2);
#endif
}

/* The kernels, or null on a processor that cannot run them. */
const Kernels *fmpc_wide_kernels(void)
{
    static const Kernels kernels = {product, sweep, multiply, combine};
    return is_supported() ? &kernels : NULL;
}
