/* Poses the controller's problem to acados, with any of its settings. A library holds one solver at a time. */
#include <stdbool.h>
#include <time.h>

#include "acados/utils/external_function_generic.h"
#include "acados_c/ocp_nlp_interface.h"
#include "blasfeo_d_aux.h"
#include "guess.h"

typedef struct {
    external_function_generic generic;
    Piece *piece;
} Function;

/* As AcadosSettings.cs has them. */
typedef struct {
    double tolerance;
    int qp_solver, blocks, qp_is_warm, condensing_factors, line_search, steps, nodes, is_real_time;
} Settings;

enum { DAQP, FULL_HPIPM, FULL_HPIPM_ABSOLUTE, PARTIAL_HPIPM, PARTIAL_HPIPM_ABSOLUTE };

static Problem problem;
static int count;
static Piece pieces[MOST_PIECES];
static Function functions[5 * MOST_PIECES];
static int function_count;
static Guess guess;
static ocp_nlp_plan_t *plan;
static void *options;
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
    blasfeo_pack_dvec(NX, enter(self, arguments, 0)->end, 1, ((struct blasfeo_dvec_args *)results[0])->x, 0);
}

CALLBACK(dynamics_with_slopes)
{
    blasfeo_pack_dmat(NW, NX, enter(self, arguments, 1)->end_slope[0], WIDTH, ((struct blasfeo_dmat_args *)results[1])->A, 0, 0);
    dynamics(self, NULL, arguments, NULL, results);
}

CALLBACK(cost) { *(double *)results[0] = piece_cost(enter(self, arguments, 0), NULL, NULL); }

static void differentiate_cost(void *self, void **arguments, void **results, int with_hessian)
{
    double gradient[NW] = {0}, hessian[NW][WIDTH] = {{0}};
    *(double *)results[0] = piece_cost(enter(self, arguments, 1), gradient, hessian);
    blasfeo_pack_dvec(NW, gradient, 1, results[1], 0);
    if (with_hessian) {
        blasfeo_pack_dmat(NW, NW, hessian[0], WIDTH, results[2], 0, 0);
    }
}

CALLBACK(cost_with_gradient) { differentiate_cost(self, arguments, results, 0); }

CALLBACK(cost_with_hessian) { differentiate_cost(self, arguments, results, 1); }

static size_t no_workspace(__attribute__((unused)) void *self) { return 0; }

static void ignore_workspace(__attribute__((unused)) void *self, __attribute__((unused)) void *workspace) {}

static Function *function(int piece, void (*evaluate)(void *, ext_fun_arg_t *, void **, ext_fun_arg_t *, void **))
{
    Function *made = &functions[function_count++];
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

/* Boole's rule, or Simpson's for two nodes. The end of a piece is also the start of the next. */
static void set_pieces(const Settings *settings)
{
    static const double boole[4] = {32. / 22.5, 12. / 22.5, 32. / 22.5, 14. / 22.5}, simpson[2] = {4. / 3, 2. / 3};
    for (int k = 0; k < count; k++) {
        pieces[k] = (Piece){.problem = &problem, .steps = settings->steps, .nodes = settings->nodes};
        for (int node = 0; node < settings->nodes; node++) {
            pieces[k].weight[node] = (settings->nodes == 2 ? simpson[node] : boole[node % 4]) * problem.step / settings->nodes;
        }
    }
    pieces[count - 1].weight[settings->nodes - 1] /= 2;
}

static void set_stages(void)
{
    int all[NW];
    for (int i = 0; i < NW; i++) {
        all[i] = i;
    }
    function_count = 0;
    ocp_nlp_constraints_model_set(config, dims, in, out, 0, "idxbx", all);
    ocp_nlp_constraints_model_set(config, dims, in, out, 0, "idxbxe", all);
    for (int k = 0; k < count; k++) {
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

static void set_options(const Settings *settings)
{
    if (settings->qp_solver != DAQP) {
        bool is_absolute = settings->qp_solver == FULL_HPIPM_ABSOLUTE || settings->qp_solver == PARTIAL_HPIPM_ABSOLUTE;
        ocp_nlp_solver_opts_set(config, options, "qp_hpipm_mode", is_absolute ? "SPEED_ABS" : "SPEED");
    }
    if (settings->qp_solver >= PARTIAL_HPIPM) {
        ocp_nlp_solver_opts_set(config, options, "qp_cond_N", &(int){settings->blocks});
    }
    const char *tolerances[] = {"tol_stat", "tol_eq", "tol_ineq", "tol_comp"};
    for (int i = 0; i < 4; i++) {
        ocp_nlp_solver_opts_set(config, options, tolerances[i], &(double){settings->tolerance});
    }
    ocp_nlp_solver_opts_set(config, options, "qp_cond_ric_alg", &(int){settings->condensing_factors});
    ocp_nlp_solver_opts_set(config, options, "qp_warm_start", &(int){settings->qp_is_warm});
    ocp_nlp_solver_opts_set(config, options, "warm_start_first_qp", &(bool){settings->qp_is_warm});
    ocp_nlp_solver_opts_set(config, options, "qp_iter_max", &(int){settings->qp_solver == DAQP ? 1000 : 50});
    if (!settings->is_real_time) {
        ocp_nlp_solver_opts_set(config, options, "max_iter", &(int){500});
    }
}

static void destroy(void)
{
    ocp_nlp_solver_destroy(solver);
    ocp_nlp_solver_opts_destroy(options);
    ocp_nlp_in_destroy(in);
    ocp_nlp_out_destroy(out);
    ocp_nlp_dims_destroy(dims);
    ocp_nlp_config_destroy(config);
    ocp_nlp_plan_destroy(plan);
    solver = NULL;
}

/* Replaces the solver. `values` are the fields of a Problem. Returns 0 on success. */
int driver_create(int piece_count, const double *values, const Settings *settings)
{
    if (solver) {
        destroy();
    }
    if (piece_count > MOST_PIECES) {
        return -1;
    }
    memcpy(&problem, values, sizeof problem);
    count = piece_count;
    guess = (Guess){0};
    plan = ocp_nlp_plan_create(count);
    plan->nlp_solver = settings->is_real_time ? SQP_RTI : SQP;
    plan->globalization = settings->line_search ? MERIT_BACKTRACKING : FIXED_STEP;
    plan->regularization = NO_REGULARIZE;
    plan->ocp_qp_solver_plan.qp_solver = settings->qp_solver == DAQP ? FULL_CONDENSING_DAQP
        : settings->qp_solver < PARTIAL_HPIPM ? FULL_CONDENSING_HPIPM : PARTIAL_CONDENSING_HPIPM;
    plan->relaxed_ocp_qp_solver_plan = plan->ocp_qp_solver_plan;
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
    set_pieces(settings);
    set_stages();
    options = ocp_nlp_solver_opts_create(config, dims);
    set_options(settings);
    solver = ocp_nlp_solver_create(config, dims, options, in);
    return ocp_nlp_precompute(solver, in, out);
}

/* Solves from a state, one piece later than the last time. `inputs` holds the last plan, and gets the new one. `targets` starts at the
   state's time and has MOST_NODES rows for each piece. Returns the microseconds of ocp_nlp_solve alone, negative if it fails. */
double driver_solve(double *state, double *inputs, const Target *targets)
{
    for (int k = 0; k < count; k++) {
        for (int node = 0; node < pieces[k].nodes; node++) {
            pieces[k].target[node] = targets[k * MOST_NODES + (node + 1) * MOST_NODES / pieces[k].nodes];
        }
    }
    memcpy(guess.plan, inputs, (size_t)count * sizeof guess.plan[0]);
    shift_plan(&guess, &problem, count);
    if (roll_out(&guess, pieces, count, state, 1e300) >= 1) {
        roll_out(&guess, pieces, count, state, 0.9);
    }

    ocp_nlp_constraints_model_set(config, dims, in, out, 0, "lbx", state);
    ocp_nlp_constraints_model_set(config, dims, in, out, 0, "ubx", state);
    ocp_nlp_out_set(config, dims, out, in, 0, "x", state);
    for (int k = 0; k < count; k++) {
        ocp_nlp_out_set(config, dims, out, in, k, "u", guess.plan[k]);
        ocp_nlp_out_set(config, dims, out, in, k + 1, "x", pieces[k].end);
    }

    struct timespec before, after;
    clock_gettime(CLOCK_MONOTONIC, &before);
    int status = ocp_nlp_solve(solver, in, out);
    clock_gettime(CLOCK_MONOTONIC, &after);
    for (int k = 0; k < count; k++) {
        ocp_nlp_out_get(config, dims, out, k, "u", guess.plan[k]);
    }
    learn(&guess, count);
    memcpy(inputs, guess.plan, (size_t)count * sizeof guess.plan[0]);
    return status != 0 ? -1 : 1e6 * (double)(after.tv_sec - before.tv_sec) + 1e-3 * (double)(after.tv_nsec - before.tv_nsec);
}
