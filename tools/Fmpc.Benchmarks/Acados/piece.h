/* One piece of the horizon for acados: four steps of the classical Runge-Kutta method with exact sensitivities, and the controller's
   cost on their ends. Dynamics and cost share one integration, and a linear plant's sensitivities are computed once. */
#include <string.h>

#include "plants.h"

enum { NODES = 4, NW = NU + NX };

typedef struct {
    double step, gap;
    double input_weight[NU], input_offset[NU], input_min[NU], input_max[NU];
    double filter[NU][NX]; /* e_r is filter * x less the reference. */
} Problem;

typedef struct {
    const Problem *problem;
    double weight[NODES], inverse_funnel[NODES], reference[NODES][NU];
    double point[NW]; /* The (u, x) that `state` belongs to. */
    int has_states, has_slopes;
    double state[NODES][NX], slope[NODES][NX][NW];
} Piece;

static inline void integrate(Piece *piece, const int with_slopes)
{
    static const double reach[4] = {0, 0.5, 0.5, 1}, share[4] = {1. / 6, 1. / 3, 1. / 3, 1. / 6};
    const double h = piece->problem->step / NODES;
    double x[NX], s[NX][NW] = {{0}};
    for (int i = 0; i < NX; i++) {
        x[i] = piece->point[NU + i];
        s[i][NU + i] = 1;
    }
    for (int node = 0; node < NODES; node++) {
        double k[NX] = {0}, dk[NX][NW] = {{0}}, sum[NX] = {0}, dsum[NX][NW] = {{0}};
        for (int stage = 0; stage < 4; stage++) {
            double at[NX], moved[NX][NW], jacobian[NX][NW] = {{0}};
            for (int i = 0; i < NX; i++) {
                at[i] = x[i] + reach[stage] * h * k[i];
                for (int j = 0; with_slopes && j < NW; j++) {
                    moved[i][j] = s[i][j] + reach[stage] * h * dk[i][j];
                }
            }
            equations(at, piece->point, k, with_slopes ? jacobian : NULL);
            for (int i = 0; i < NX; i++) {
                sum[i] += share[stage] * k[i];
                for (int j = 0; with_slopes && j < NW; j++) {
                    dk[i][j] = j < NU ? jacobian[i][j] : 0;
                    for (int l = 0; l < NX; l++) {
                        dk[i][j] += jacobian[i][NU + l] * moved[l][j];
                    }
                    dsum[i][j] += share[stage] * dk[i][j];
                }
            }
        }
        for (int i = 0; i < NX; i++) {
            piece->state[node][i] = x[i] += h * sum[i];
            for (int j = 0; with_slopes && j < NW; j++) {
                piece->slope[node][i][j] = s[i][j] += h * dsum[i][j];
            }
        }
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

/* The cost at the present point; with `gradient`, also that and the Gauss-Newton Hessian, both of which start as zeros. */
static inline double piece_cost(const Piece *piece, double *gradient, double (*hessian)[NW])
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
    for (int node = 0; node < NODES; node++) {
        double v[NU], dv[NU][NW] = {{0}}, along[NW] = {0}, square = 0;
        for (int i = 0; i < NU; i++) {
            v[i] = -piece->reference[node][i] * piece->inverse_funnel[node];
            for (int l = 0; l < NX; l++) {
                double factor = p->filter[i][l] * piece->inverse_funnel[node];
                v[i] += factor * piece->state[node][l];
                for (int j = 0; gradient && j < NW; j++) {
                    dv[i][j] += factor * piece->slope[node][l][j];
                }
            }
            square += v[i] * v[i];
            for (int j = 0; gradient && j < NW; j++) {
                along[j] += v[i] * dv[i][j];
            }
        }

        /* Within the gap from the funnel's edge the barrier goes on as a parabola, as in the controller. */
        double edge = 1 - p->gap, inner = fmin(square, edge * edge), a = 1 / (1 - inner);
        double value = inner * a, slope = 2 * a * a, bend = 8 * a * a * a;
        if (square > inner) {
            double beyond = sqrt(square) - edge, first = slope * edge, second = slope + bend * inner;
            value += beyond * (first + second * beyond / 2);
            slope = (first + second * beyond) / (edge + beyond);
            bend = (second - slope) / square;
        }
        cost += piece->weight[node] * value;
        for (int j = 0; gradient && j < NW; j++) {
            gradient[j] += piece->weight[node] * slope * along[j];
            for (int l = 0; l < NW; l++) {
                double product = 0;
                for (int i = 0; i < NU; i++) {
                    product += dv[i][j] * dv[i][l];
                }
                hessian[j][l] += piece->weight[node] * (slope * product + bend * along[j] * along[l]);
            }
        }
    }
    return cost;
}
