/* One piece of the horizon for acados: steps of the classical Runge-Kutta method with exact sensitivities, and the controller's cost
   at nodes, which the method's own interpolant gives where they lie inside a step. Dynamics and cost share one integration, and a
   linear plant's sensitivities are computed once. */
#include <string.h>

#include "plants.h"

enum { MOST_NODES = 16 };

typedef struct {
    double step, gain;
    double input_weight[NU], input_offset[NU], input_min[NU], input_max[NU];
} Problem;

typedef struct {
    double inverse_funnel, reference[NU];
} Target;

typedef struct {
    const Problem *problem;
    int steps, nodes;
    double weight[MOST_NODES];
    Target target[MOST_NODES];
    double point[NW]; /* The (u, x) that the rest belongs to. */
    int has_states, has_slopes;
    double end[NX], end_slope[NX][WIDTH];
    double filtered[MOST_NODES][NU], filtered_slope[MOST_NODES][NU][WIDTH];
} Piece;

static inline double filter(const double *x, int stride, __attribute__((unused)) int output, __attribute__((unused)) double gain)
{
#define ENTRY(i) x[(i) * stride]
    return FILTER(ENTRY, output, gain);
}

/* Fills the nodes of one step, from the state at its start and the rates of its four stages. */
static inline __attribute__((always_inline)) void fill_nodes(
    Piece *piece, int step, const double *x, double (*s)[WIDTH], double (*k)[NX], double (*dk)[NX][WIDTH], const int with_slopes)
{
    const double h = piece->problem->step / piece->steps, gain = piece->problem->gain;
    const int count = piece->nodes / piece->steps;
    for (int i = 0; i < NU; i++) {
        double value[4] = {filter(x, 1, i, gain), filter(k[0], 1, i, gain), filter(k[1], 1, i, gain) + filter(k[2], 1, i, gain),
                           filter(k[3], 1, i, gain)};
        double slope[4][WIDTH];
        for (int j = 0; with_slopes && j < WIDTH; j++) {
            slope[0][j] = filter(s[0] + j, WIDTH, i, gain);
            slope[1][j] = filter(dk[0][0] + j, WIDTH, i, gain);
            slope[2][j] = filter(dk[1][0] + j, WIDTH, i, gain) + filter(dk[2][0] + j, WIDTH, i, gain);
            slope[3][j] = filter(dk[3][0] + j, WIDTH, i, gain);
        }
        for (int node = 0; node < count; node++) {
            const double t = (node + 1.0) / count, cube = 2 * t * t * t / 3;
            const double first = h * (t - 1.5 * t * t + cube), middle = h * (t * t - cube), last = h * (cube - t * t / 2);
            piece->filtered[step * count + node][i] = value[0] + first * value[1] + middle * value[2] + last * value[3];
            for (int j = 0; with_slopes && j < WIDTH; j++) {
                piece->filtered_slope[step * count + node][i][j] = slope[0][j] + first * slope[1][j] + middle * slope[2][j] + last * slope[3][j];
            }
        }
    }
}

static inline __attribute__((always_inline)) void integrate(Piece *piece, const int with_slopes)
{
    const double h = piece->problem->step / piece->steps;
    double x[NX], s[NX][WIDTH], k[4][NX], dk[4][NX][WIDTH];
    for (int i = 0; i < NX; i++) {
        x[i] = piece->point[NU + i];
        for (int j = 0; with_slopes && j < WIDTH; j++) {
            s[i][j] = j == NU + i;
        }
    }
    for (int step = 0; step < piece->steps; step++) {
        rates(x, piece->point, k[0], with_slopes ? s : NULL, dk[0]);
        for (int stage = 1; stage < 4; stage++) {
            const double reach = stage < 3 ? h / 2 : h;
            double at[NX], moved[NX][WIDTH];
            for (int i = 0; i < NX; i++) {
                at[i] = x[i] + reach * k[stage - 1][i];
                for (int j = 0; with_slopes && j < WIDTH; j++) {
                    moved[i][j] = s[i][j] + reach * dk[stage - 1][i][j];
                }
            }
            rates(at, piece->point, k[stage], with_slopes ? moved : NULL, dk[stage]);
        }
        fill_nodes(piece, step, x, s, k, dk, with_slopes);
        for (int i = 0; i < NX; i++) {
            x[i] += h / 6 * (k[0][i] + 2 * (k[1][i] + k[2][i]) + k[3][i]);
            for (int j = 0; with_slopes && j < WIDTH; j++) {
                s[i][j] += h / 6 * (dk[0][i][j] + 2 * (dk[1][i][j] + dk[2][i][j]) + dk[3][i][j]);
            }
        }
    }
    memcpy(piece->end, x, sizeof x);
    if (with_slopes) {
        memcpy(piece->end_slope, s, sizeof s);
    }
}

static void move_to(Piece *piece, const double *point, int with_slopes)
{
    if (memcmp(point, piece->point, sizeof piece->point) != 0) {
        memcpy(piece->point, point, sizeof piece->point);
        piece->has_states = 0;
        piece->has_slopes &= IS_LINEAR;
    }
    if (with_slopes && !piece->has_slopes) {
        integrate(piece, 1);
        piece->has_slopes = 1;
    } else if (!piece->has_states) {
        integrate(piece, 0);
    }
    piece->has_states = 1;
}

/* Writes the error at a node as a share of the funnel, and returns the square of its norm. */
static inline double error_at(const Piece *piece, int node, double *error)
{
    double square = 0;
    for (int i = 0; i < NU; i++) {
        error[i] = (piece->filtered[node][i] - piece->target[node].reference[i]) * piece->target[node].inverse_funnel;
        square += error[i] * error[i];
    }
    return square;
}

/* The cost at the present point; with `gradient`, also that and the Gauss-Newton Hessian, both of which start as zeros. */
static inline double piece_cost(const Piece *piece, double *restrict gradient, double (*restrict hessian)[WIDTH])
{
    const Problem *p = piece->problem;
    double cost = 0;
    for (int i = 0; i < NU; i++) {
        double excess = piece->point[i] - p->input_offset[i], weight = p->input_weight[i] * p->step;
        cost += weight * excess * excess;
        if (gradient) {
            gradient[i] = 2 * weight * excess;
            hessian[i][i] = 2 * weight;
        }
    }
    for (int node = 0; node < piece->nodes; node++) {
        double v[NU], square = error_at(piece, node, v);

        /* In the last twentieth of the funnel the barrier goes on as a parabola, so that it is defined everywhere. */
        double edge = 0.95, inner = fmin(square, edge * edge), a = 1 / (1 - inner);
        double value = inner * a, slope = 2 * a * a, bend = 8 * a * a * a;
        if (square > inner) {
            double beyond = sqrt(square) - edge, first = slope * edge, second = slope + bend * inner;
            value += beyond * (first + second * beyond / 2);
            slope = (first + second * beyond) / (edge + beyond);
            bend = (second - slope) / square;
        }
        cost += piece->weight[node] * value;
        if (!gradient) {
            continue;
        }

        const double (*dv)[WIDTH] = piece->filtered_slope[node], inverse = piece->target[node].inverse_funnel;
        double along[WIDTH] = {0};
        for (int i = 0; i < NU; i++) {
            for (int j = 0; j < WIDTH; j++) {
                along[j] += v[i] * inverse * dv[i][j];
            }
        }
        slope *= piece->weight[node];
        bend *= piece->weight[node];
        for (int j = 0; j < NW; j++) {
            gradient[j] += slope * along[j];
            for (int l = 0; l < WIDTH; l++) {
                double product = 0;
                for (int i = 0; i < NU; i++) {
                    product += dv[i][j] * dv[i][l];
                }
                hessian[j][l] += slope * inverse * inverse * product + bend * along[j] * along[l];
            }
        }
    }
    return cost;
}
