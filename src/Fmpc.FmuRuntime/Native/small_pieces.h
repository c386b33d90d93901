/* The sweeps along a horizon whose pieces have at most eight columns. A row then fits into registers, and a call for each product
   would cost more than its arithmetic. Each is compiled for every number of columns. Numerics/SmallPieces.cs says what they do. */
#pragma once
#include "vectors.h"

enum { MOST_COLUMNS = 8 };

/* A piece acts on (x, u). It has `rows` rows for its features, and then `states` for the next x. */
typedef struct {
    const double *store;
    const int32_t *starts;
    ptrdiff_t count, rows, states;
} Pieces;

/* As Optimization/Curvature.cs has them, and then for each input of each piece its own curvature and whether it is held. */
typedef struct {
    const double *diagonal, *directions, *weights, *own;
    const uint8_t *is_held;
    ptrdiff_t width, terms;
} Curvature;

typedef struct {
    void (*apply)(const Pieces *, const double *plan, double *features);
    void (*add_gradient)(const Pieces *, const double *features, double *plan);
    void (*factor)(const Pieces *, const Curvature *, double *laws, double *inverse_pivots);
    void (*solve)(const Pieces *, double *laws, const double *inverse_pivots, double *step);
} SmallKernels;

/* With up to four columns the compiler drops the upper half. */
typedef struct {
    __m256d low, high;
} Row;

INLINE Row zeros(void) { return (Row){_mm256_setzero_pd(), _mm256_setzero_pd()}; }

INLINE Row row_at(const double *from, const int size)
{
    return (Row){size >= 4 ? _mm256_loadu_pd(from) : load(from, size), size > 4 ? load(from + 4, size - 4) : _mm256_setzero_pd()};
}

INLINE void put(double *to, Row row, const int size)
{
    store(to, row.low, size);
    if (size > 4) {
        store(to + 4, row.high, size - 4);
    }
}

INLINE Row add_scaled(Row sum, double factor, Row row)
{
    return (Row){_mm256_fmadd_pd(_mm256_set1_pd(factor), row.low, sum.low), _mm256_fmadd_pd(_mm256_set1_pd(factor), row.high, sum.high)};
}

INLINE Row scaled(double factor, Row row)
{
    return (Row){_mm256_mul_pd(_mm256_set1_pd(factor), row.low), _mm256_mul_pd(_mm256_set1_pd(factor), row.high)};
}

/* Adds some rows of a matrix, each times its weight. */
INLINE Row add_rows(Row sum, const double *weights, ptrdiff_t stride, const double *rows, ptrdiff_t count, const int size)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        sum = add_scaled(sum, weights[i * stride], row_at(rows + i * size, size));
    }
    return sum;
}

/* matrix += left^T * right, in its first rows. */
INLINE void add_outer(Row *matrix, const double *left, Row right, const int rows)
{
    UNROLLED for (int i = 0; i < rows; i++) {
        matrix[i] = add_scaled(matrix[i], left[i], right);
    }
}

INLINE double dot(const double *row, const double *x, const int size)
{
    double sum = row[0] * x[0];
    UNROLLED for (int j = 1; j < size; j++) {
        sum = fma(row[j], x[j], sum);
    }
    return sum;
}

/* Replaces the x of (x, u) by the next. */
INLINE void advance(double *x, const double *transition, ptrdiff_t states, const int size)
{
    double next[MOST_COLUMNS];
    UNROLLED for (int i = 0; i < size; i++) {
        next[i] = i < states ? dot(transition + i * size, x, size) : 0;
    }
    UNROLLED for (int i = 0; i < size; i++) {
        x[i] = next[i];
    }
}

INLINE void apply(const Pieces *p, const double *plan, double *features, const int size)
{
    double x[MOST_COLUMNS] = {0};
    for (ptrdiff_t k = 0, n = p->states, rows = p->rows; k < p->count; k++, features += rows) {
        const double *piece = p->store + p->starts[k];
        UNROLLED for (int j = 1; j < size; j++) {
            x[j] = j < n ? x[j] : *plan++;
        }
        const __m256d low = _mm256_setr_pd(x[0], x[1], x[2], x[3]), high = _mm256_setr_pd(x[4], x[5], x[6], x[7]);
        for (ptrdiff_t first = 0; first < rows; first += 4) {
            __m256d sums[4];
            UNROLLED for (int i = 0; i < 4; i++) {
                const Row row = row_at(piece + (first + i < rows ? first + i : first) * size, size);
                sums[i] = size > 4 ? _mm256_fmadd_pd(row.high, high, _mm256_mul_pd(row.low, low)) : _mm256_mul_pd(row.low, low);
            }
            store(features + first, totals(sums), rows - first);
        }
        advance(x, piece + rows * size, n, size);
    }
}

INLINE void add_gradient(const Pieces *p, const double *features, double *plan, const int size)
{
    double slope[MOST_COLUMNS] = {0};
    for (ptrdiff_t k = p->count - 1, n = p->states, rows = p->rows; k >= 0; k--) {
        const double *piece = p->store + p->starts[k];
        const Row own = add_rows(zeros(), features + k * rows, 1, piece, rows, size);
        put(slope, add_rows(own, slope, 1, piece + rows * size, n, size), size);
        for (ptrdiff_t j = n; j < size; j++) {
            plan[k * (size - n) + j - n] += slope[j];
        }
    }
}

INLINE void factor(const Pieces *p, const Curvature *c, double *laws, double *inverse_pivots, const int size)
{
    double to_go[MOST_COLUMNS][MOST_COLUMNS] = {{0}}, entries[MOST_COLUMNS];
    const ptrdiff_t n = p->states, rows = p->rows, terms = c->terms, all_terms = rows / c->width * terms;
    for (ptrdiff_t k = p->count - 1, input = p->count * (size - n); k >= 0; k--) {
        const double *piece = p->store + p->starts[k], *transition = piece + rows * size, *diagonal = c->diagonal + k * rows;
        Row quadratic[MOST_COLUMNS];
        UNROLLED for (int i = 0; i < size; i++) {
            quadratic[i] = zeros();
        }
        for (ptrdiff_t i = 0; i < rows; i++) {
            if (diagonal[i] != 0) {
                add_outer(quadratic, piece + i * size, scaled(diagonal[i], row_at(piece + i * size, size)), size);
            }
        }
        for (ptrdiff_t first = 0, term = 0; term < all_terms; first += c->width) {
            for (const ptrdiff_t end = term + terms; term < end; term++) {
                const double *direction = c->directions + (k * rows + first) * all_terms + term;
                const Row along = add_rows(zeros(), direction, all_terms, piece + first * size, c->width, size);
                put(entries, along, size);
                add_outer(quadratic, entries, scaled(c->weights[k * all_terms + term], along), size);
            }
        }
        for (ptrdiff_t i = 0; i < n; i++) {
            add_outer(quadratic, transition + i * size, add_rows(zeros(), to_go[i], 1, transition, n, size), size);
        }
        UNROLLED for (int last = size - 1; last > 0; last--) {
            if (last >= n) {
                put(entries, quadratic[last], size);
                const double least = c->own[--input], pivot = entries[last] < 0 ? least : entries[last] + least;
                const int is_free = !c->is_held[input] && pivot > 0;
                const Row law = is_free ? scaled(-1 / pivot, quadratic[last]) : zeros();
                inverse_pivots[input] = is_free ? -1 / pivot : 0;
                put(laws + input * (size + 1) + 1, law, last);
                add_outer(quadratic, entries, law, last);
            }
        }
        UNROLLED for (int i = 0; i < size - 1; i++) {
            put(to_go[i], quadratic[i], size);
        }
    }
}

INLINE void solve(const Pieces *p, double *laws, const double *inverse_pivots, double *step, const int size)
{
    double slope[MOST_COLUMNS] = {0}, x[MOST_COLUMNS] = {0};
    const ptrdiff_t n = p->states;
    ptrdiff_t input = p->count * (size - n);
    for (ptrdiff_t k = p->count - 1; k >= 0; k--) {
        Row sum = add_rows(zeros(), slope, 1, p->store + p->starts[k] + p->rows * size, n, size);
        UNROLLED for (int last = size - 1; last > 0; last--) {
            if (last >= n) {
                put(slope, sum, size);
                double *law = laws + --input * (size + 1), pull = slope[last] + step[input];
                law[0] = inverse_pivots[input] * pull;
                sum = add_scaled(sum, pull, row_at(law + 1, last));
            }
        }
        put(slope, sum, size);
    }
    for (ptrdiff_t k = 0; k < p->count; k++) {
        UNROLLED for (int last = 1; last < size; last++) {
            if (last >= n) {
                const double *law = laws + input * (size + 1);
                step[input++] = x[last] = law[0] + dot(law + 1, x, last);
            }
        }
        advance(x, p->store + p->starts[k] + p->rows * size, n, size);
    }
}

#define COMPILE_SMALL(size) \
    WIDE void apply##size(const Pieces *p, const double *plan, double *features) { apply(p, plan, features, size); } \
    WIDE void add_gradient##size(const Pieces *p, const double *features, double *plan) { add_gradient(p, features, plan, size); } \
    WIDE void factor##size(const Pieces *p, const Curvature *c, double *laws, double *pivots) { factor(p, c, laws, pivots, size); } \
    WIDE void solve##size(const Pieces *p, double *laws, const double *pivots, double *step) { solve(p, laws, pivots, step, size); }
#define SMALL(size) {apply##size, add_gradient##size, factor##size, solve##size}

COMPILE_SMALL(2) COMPILE_SMALL(3) COMPILE_SMALL(4) COMPILE_SMALL(5) COMPILE_SMALL(6) COMPILE_SMALL(7) COMPILE_SMALL(8)
