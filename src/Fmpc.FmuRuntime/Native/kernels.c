/* The controller's matrix products for processors with AVX2 and FMA. Native AOT cannot choose these instructions at run time, so they
   are compiled here and linked in. Numerics/WideKernels.cs of the controller calls them; its own loops do the same work elsewhere.
   No sum's order depends on an address, so a result repeats bit for bit. */
#include "small_pieces.h"
#include "vectors.h"

/* target (+)= left^T * diag(weights) * right; without `weights` they are 1. A stride is the distance between two rows. With `is_lower`
   the entries above the diagonal may be left out. */
typedef struct {
    double *target;
    const double *left, *right, *weights;
    ptrdiff_t target_stride, left_stride, right_stride, rows, columns, depth, keep, is_lower;
} Product;

/* For `count` rows k of a sparse matrix, from `first` on by `step`: row order[k] of target = scale * factors[k] * (itself, if it is kept,
   + row k * source). Without `order` it is row k, and without `factors` they are 1. Source and target may be the same. */
typedef struct {
    const int32_t *starts, *indices, *order;
    const double *values, *factors, *source;
    double *target;
    ptrdiff_t first, step, count, source_stride, target_stride, columns, keep;
    double scale;
} Sweep;

typedef struct {
    void (*product)(const Product *);
    void (*sweep)(const Sweep *);
    void (*multiply)(double *y, const double *a, const double *x, ptrdiff_t stride, ptrdiff_t rows, ptrdiff_t columns);
    void (*combine)(double *result, const double *y, const double *x, ptrdiff_t length, double factor);
    SmallKernels small_pieces[MOST_COLUMNS - 1];
} Kernels;

static const double negligible = 1e-200;

/* A tile of the product that stays in registers: up to four rows, and up to three vectors of which the last has `last` entries. */
INLINE void tile(const Product *p, ptrdiff_t row, ptrdiff_t column, const int rows, const int vectors, ptrdiff_t last)
{
    const ptrdiff_t stride = p->target_stride;
    double *target = p->target + row * stride + column;
    const double *left = p->left + row, *right = p->right + column;
    __m256d sums[4][3];
    UNROLLED for (int i = 0; i < rows; i++) {
        UNROLLED for (int v = 0; v < vectors; v++) {
            sums[i][v] = p->keep ? part(target + i * stride, v, vectors, last) : _mm256_setzero_pd();
        }
    }
    for (ptrdiff_t k = 0; k < p->depth; k++, left += p->left_stride, right += p->right_stride) {
        __m256d along[3];
        UNROLLED for (int v = 0; v < vectors; v++) {
            along[v] = part(right, v, vectors, last);
        }
        if (p->weights) {
            if (p->weights[k] == 0) {
                continue;
            }
            UNROLLED for (int v = 0; v < vectors; v++) {
                along[v] = _mm256_mul_pd(along[v], _mm256_broadcast_sd(p->weights + k));
            }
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
    ptrdiff_t column = 0, rest = p->is_lower ? row + rows : p->columns;
    for (; rest > 8; column += 12, rest -= 12) {
        tile(p, row, column, rows, 3, rest < 12 ? rest - 8 : 4);
    }
    if (rest > 4) {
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
        sums[v] = s->keep ? part(target + column, v, vectors, last) : _mm256_setzero_pd();
    }
    for (ptrdiff_t at = s->starts[k], end = s->starts[k + 1]; at < end; at++) {
        const double *source = s->source + s->indices[at] * s->source_stride + column;
        UNROLLED for (int v = 0; v < vectors; v++) {
            sums[v] = _mm256_fmadd_pd(_mm256_broadcast_sd(s->values + at), part(source, v, vectors, last), sums[v]);
        }
    }
    const __m256d factor = _mm256_set1_pd(s->factors ? s->scale * s->factors[k] : s->scale);
    UNROLLED for (int v = 0; v < vectors; v++) {
        const __m256d value = _mm256_mul_pd(sums[v], factor);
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
    even *= s->factors ? s->scale * s->factors[k] : s->scale;
    *target = fabs(even) < negligible ? 0 : even;
}

/* All rows. The last strip of each has a number of vectors, where 0 stands for a single column. */
INLINE void rows_of(const Sweep *s, const int vectors)
{
    const ptrdiff_t whole = (s->columns - 1) & ~(ptrdiff_t)15;
    for (ptrdiff_t done = 0, k = s->first; done < s->count; done++, k += s->step) {
        double *target = s->target + (s->order ? s->order[k] : k) * s->target_stride;
        if (vectors == 0) {
            single(s, k, target);
            continue;
        }
        for (ptrdiff_t column = 0; column < whole; column += 16) {
            strip(s, k, target, column, 4, 4);
        }
        strip(s, k, target, whole, vectors, s->columns - whole - 4 * (vectors - 1));
    }
}

WIDE void sweep(const Sweep *given)
{
    const Sweep own = *given;
    const ptrdiff_t rest = (own.columns - 1) % 16;
    if (own.columns == 1) {
        rows_of(&own, 0);
    } else if (rest >= 12) {
        rows_of(&own, 4);
    } else if (rest >= 8) {
        rows_of(&own, 3);
    } else if (rest >= 4) {
        rows_of(&own, 2);
    } else if (rest >= 0) {
        rows_of(&own, 1);
    }
}

/* y = a * x, four rows at a time. At the end the last row stands in for those that are missing. */
WIDE void multiply(double *y, const double *a, const double *x, ptrdiff_t stride, ptrdiff_t rows, ptrdiff_t columns)
{
    const ptrdiff_t whole = (columns - 1) & ~(ptrdiff_t)3;
    const __m256d end = load(x + whole, columns - whole);
    for (ptrdiff_t row = 0; row < rows; row += 4) {
        const double *from[4];
        __m256d sums[4];
        UNROLLED for (int i = 0; i < 4; i++) {
            from[i] = a + (row + i < rows ? row + i : rows - 1) * stride;
            sums[i] = _mm256_mul_pd(load(from[i] + whole, columns - whole), end);
        }
        for (ptrdiff_t j = 0; j < whole; j += 4) {
            UNROLLED for (int i = 0; i < 4; i++) {
                sums[i] = _mm256_fmadd_pd(_mm256_loadu_pd(from[i] + j), _mm256_loadu_pd(x + j), sums[i]);
            }
        }
        store(y + row, totals(sums), rows - row);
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
    static const Kernels kernels = {product, sweep, multiply, combine, {SMALL(2), SMALL(3), SMALL(4), SMALL(5), SMALL(6), SMALL(7), SMALL(8)}};
    return is_supported() ? &kernels : NULL;
}
