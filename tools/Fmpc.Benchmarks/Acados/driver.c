/* Poses the controller's problem to acados: SQP with line search, full condensing with HPIPM, tolerance 1e-6. One solver per library. */
#include <stdlib.h>
#include <time.h>

#include "acados/utils/external_function_generic.h"
#include "acados_c/ocp_nlp_interface.h"
#include "blasfeo_d_aux.h"
#include "piece.h"

typedef struct {
    external_function_generic generic;
    Piece *piece;
} Function;

static Problem problem;
static int count;
static Piece *pieces;
static ocp_nlp_config *config;
static ocp_nlp_dims *dims;
static ocp_nlp_in *in;
static ocp_nlp_out *out;
static ocp_nlp_solver *solver;

/* The state and input of a call lie in one vector, as (u, x). */
static Piece *enter(void *self, void **arguments, int with_slopes)
{
    Piece *piece = ((Function *)self)->piece;
    move_to(piece, ((struct blasfeo_dvec_args *)arguments[1])->x->pa, with_slopes);
    return piece;
}

#define CALLBACK(name) \
    static void name(void *self, __attribute__((unused)) ext_fun_arg_t *types, void **arguments, \
                     __attribute__((unused)) ext_fun_arg_t *result_types, void **results)

CALLBACK(dynamics)
{
    blasfeo_pack_dvec(NX, enter(self, arguments, 0)->state[NODES - 1], 1, ((struct blasfeo_dvec_args *)results[0])->x, 0);
}

CALLBACK(dynamics_with_slopes)
{
    blasfeo_pack_dmat(NW, NX, enter(self, arguments, 1)->slope[NODES - 1][0], NW, ((struct blasfeo_dmat_args *)results[1])->A, 0, 0);
    dynamics(self, NULL, arguments, NULL, results);
}

CALLBACK(cost) { *(double *)results[0] = piece_cost(enter(self, arguments, 0), NULL, NULL); }

static void differentiate_cost(void *self, void **arguments, void **results, int with_hessian)
{
    double gradient[NW] = {0}, hessian[NW][NW] = {{0}};
    *(double *)results[0] = piece_cost(enter(self, arguments, 1), gradient, hessian);
    blasfeo_pack_dvec(NW, gradient, 1, results[1], 0);
    if (with_hessian) {
        blasfeo_pack_dmat(NW, NW, hessian[0], NW, results[2], 0, 0);
    }
}

CALLBACK(cost_with_gradient) { differentiate_cost(self, arguments, results, 0); }

CALLBACK(cost_with_hessian) { differentiate_cost(self, arguments, results, 1); }

static size_t no_workspace(__attribute__((unused)) void *self) { return 0; }

static void ignore_workspace(__attribute__((unused)) void *self, __attribute__((unused)) void *workspace) {}

static Function *function(int piece, void (*evaluate)(void *, ext_fun_arg_t *, void **, ext_fun_arg_t *, void **))
{
    Function *made = malloc(sizeof *made);
    *made = (Function){{evaluate, no_workspace, ignore_workspace}, &pieces[piece]};
    return made;
}

static void set_sizes(void)
{
    int nx[count + 1], nu[count + 1], none[count + 1];
    for (int k = 0; k <= count; k++) {
        nx[k] = NX, nu[k] = k < count ? NU : 0, none[k] = 0;
    }
    ocp_nlp_dims_set_opt_vars(config, dims, "nx", nx);
    ocp_nlp_dims_set_opt_vars(config, dims, "nu", nu);
    ocp_nlp_dims_set_opt_vars(config, dims, "nz", none);
    ocp_nlp_dims_set_opt_vars(config, dims, "ns", none);
    for (int k = 0; k <= count; k++) {
        ocp_nlp_dims_set_constraints(config, dims, k, "nbx", k == 0 ? nx : none);
        ocp_nlp_dims_set_constraints(config, dims, k, "nbxe", k == 0 ? nx : none);
        ocp_nlp_dims_set_constraints(config, dims, k, "nbu", &nu[k]);
    }
    ocp_nlp_dims_set_cost(config, dims, count, "ny", none);
}

static void set_stages(const double *node_weights)
{
    int all[] = {0, 1, 2, 3, 4, 5, 6, 7};
    ocp_nlp_constraints_model_set(config, dims, in, out, 0, "idxbx", all);
    ocp_nlp_constraints_model_set(config, dims, in, out, 0, "idxbxe", all);
    for (int k = 0; k < count; k++) {
        pieces[k].problem = &problem;
        memcpy(pieces[k].weight, node_weights + 1 + k * NODES, sizeof pieces[k].weight);
        ocp_nlp_dynamics_model_set(config, dims, in, k, "disc_dyn_fun", function(k, dynamics));
        ocp_nlp_dynamics_model_set(config, dims, in, k, "disc_dyn_fun_jac", function(k, dynamics_with_slopes));
        ocp_nlp_cost_model_set(config, dims, in, k, "ext_cost_fun", function(k, cost));
        ocp_nlp_cost_model_set(config, dims, in, k, "ext_cost_fun_jac", function(k, cost_with_gradient));
        ocp_nlp_cost_model_set(config, dims, in, k, "ext_cost_fun_jac_hess", function(k, cost_with_hessian));
        ocp_nlp_constraints_model_set(config, dims, in, out, k, "idxbu", all);
        ocp_nlp_constraints_model_set(config, dims, in, out, k, "lbu", problem.input_min);
        ocp_nlp_constraints_model_set(config, dims, in, out, k, "ubu", problem.input_max);
    }
}

/* `values` are the fields of a Problem. Returns 0 on success. */
int driver_create(int piece_count, const double *values, const double *node_weights)
{
    memcpy(&problem, values, sizeof problem);
    count = piece_count;
    pieces = calloc((size_t)count, sizeof *pieces);
    ocp_nlp_plan_t *plan = ocp_nlp_plan_create(count);
    plan->nlp_solver = SQP;
    plan->globalization = MERIT_BACKTRACKING;
    plan->regularization = NO_REGULARIZE;
    plan->ocp_qp_solver_plan.qp_solver = plan->relaxed_ocp_qp_solver_plan.qp_solver = FULL_CONDENSING_HPIPM;
    for (int k = 0; k <= count; k++) {
        plan->nlp_cost[k] = k < count ? EXTERNAL : LINEAR_LS;
        plan->nlp_constraints[k] = BGH;
        if (k < count) {
            plan->nlp_dynamics[k] = DISCRETE_MODEL;
        }
    }
    config = ocp_nlp_config_create(*plan);
    dims = ocp_nlp_dims_create(config);
    set_sizes();
    out = ocp_nlp_out_create(config, dims);
    in = ocp_nlp_in_create(config, dims);
    set_stages(node_weights);

    void *options = ocp_nlp_solver_opts_create(config, dims);
    const char *tolerances[] = {"tol_stat", "tol_eq", "tol_ineq", "tol_comp"};
    for (int i = 0; i < 4; i++) {
        ocp_nlp_solver_opts_set(config, options, tolerances[i], &(double){1e-6});
    }
    ocp_nlp_solver_opts_set(config, options, "max_iter", &(int){200});
    solver = ocp_nlp_solver_create(config, dims, options, in);
    return ocp_nlp_precompute(solver, in, out);
}

/* Solves from a state, starting at `plan` and its roll-out, and leaves the solution in `plan`. `reference` and `inverse_funnel` have a
   row for each node. Returns the microseconds of ocp_nlp_solve alone, negative if it fails. */
double driver_solve(double *state, double *plan, const double *reference, const double *inverse_funnel, int *iterations)
{
    ocp_nlp_constraints_model_set(config, dims, in, out, 0, "lbx", state);
    ocp_nlp_constraints_model_set(config, dims, in, out, 0, "ubx", state);
    ocp_nlp_out_set(config, dims, out, in, 0, "x", state);
    for (int k = 0; k < count; k++) {
        Piece *piece = &pieces[k];
        memcpy(piece->reference, reference + (1 + k * NODES) * NU, sizeof piece->reference);
        memcpy(piece->inverse_funnel, inverse_funnel + 1 + k * NODES, sizeof piece->inverse_funnel);
        double point[NW];
        memcpy(point, plan + k * NU, NU * sizeof *point);
        memcpy(point + NU, k == 0 ? state : pieces[k - 1].state[NODES - 1], NX * sizeof *point);
        move_to(piece, point, 0);
        ocp_nlp_out_set(config, dims, out, in, k, "u", point);
        ocp_nlp_out_set(config, dims, out, in, k + 1, "x", piece->state[NODES - 1]);
    }

    struct timespec before, after;
    clock_gettime(CLOCK_MONOTONIC, &before);
    int status = ocp_nlp_solve(solver, in, out);
    clock_gettime(CLOCK_MONOTONIC, &after);
    ocp_nlp_get(solver, "sqp_iter", iterations);
    for (int k = 0; k < count; k++) {
        ocp_nlp_out_get(config, dims, out, k, "u", plan + k * NU);
    }
    return status != 0 ? -1 : 1e6 * (double)(after.tv_sec - before.tv_sec) + 1e-3 * (double)(after.tv_nsec - before.tv_nsec);
}
