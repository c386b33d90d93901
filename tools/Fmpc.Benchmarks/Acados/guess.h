/* The plan that acados starts from, made outside its time by the controller's own means: the last plan shifted, with the correction
   that the last solve made, and repaired if it leaves the funnel. */
#include "piece.h"

enum { MOST_PIECES = 64 };

typedef struct {
    double plan[MOST_PIECES][NU], shifted[MOST_PIECES][NU], correction[MOST_PIECES][NU];
    int correction_helps;
} Guess;

static double bounded(const Problem *problem, int i, double input) { return fmin(fmax(input, problem->input_min[i]), problem->input_max[i]); }

static void shift_plan(Guess *guess, const Problem *problem, int count)
{
    for (int k = 0; k < count; k++) {
        for (int i = 0; i < NU; i++) {
            guess->shifted[k][i] = guess->plan[k + 1 < count ? k + 1 : k][i];
            guess->plan[k][i] = bounded(problem, i, guess->shifted[k][i] + guess->correction_helps * guess->correction[k][i]);
        }
    }
}

static void learn(Guess *guess, int count)
{
    double plain = 0, corrected = 0;
    for (int k = 0; k < count; k++) {
        for (int i = 0; i < NU; i++) {
            double needed = guess->plan[k][i] - guess->shifted[k][i];
            plain += needed * needed;
            corrected += (needed - guess->correction[k][i]) * (needed - guess->correction[k][i]);
            guess->correction[k][i] = needed;
        }
    }
    guess->correction_helps = corrected < plain;
}

/* One Newton step on a piece's input, by Gauss-Seidel sweeps, which takes the error at its end back to 0.7 of the funnel. */
static void repair(Piece *piece, double *point)
{
    const int last = piece->nodes - 1;
    double error[NU], change[NU] = {0};
    move_to(piece, point, 1);
    const double excess = (1 - 0.7 / sqrt(error_at(piece, last, error))) / piece->target[last].inverse_funnel;
    for (int sweep = 0; sweep < 50 * NU; sweep++) {
        const int i = sweep % NU;
        double miss = excess * error[i];
        for (int j = 0; j < NU; j++) {
            miss += piece->filtered_slope[last][i][j] * change[j];
        }
        change[i] -= miss / piece->filtered_slope[last][i][i];
    }
    for (int i = 0; i < NU; i++) {
        point[i] = bounded(piece->problem, i, point[i] + change[i]);
    }
}

/* Runs the plan through the pieces, and repairs those that end beyond `edge` of the funnel. Returns the largest share at an end. */
static double roll_out(Guess *guess, Piece *pieces, int count, const double *state, double edge)
{
    double worst = 0;
    for (int k = 0; k < count; k++) {
        double point[NW], error[NU];
        memcpy(point, guess->plan[k], sizeof guess->plan[k]);
        memcpy(point + NU, k == 0 ? state : pieces[k - 1].end, sizeof pieces[k].end);
        move_to(&pieces[k], point, 0);
        for (int round = 0; round < 2 && sqrt(error_at(&pieces[k], pieces[k].nodes - 1, error)) > edge; round++) {
            repair(&pieces[k], point);
            move_to(&pieces[k], point, 0);
        }
        memcpy(guess->plan[k], point, sizeof guess->plan[k]);
        worst = fmax(worst, sqrt(error_at(&pieces[k], pieces[k].nodes - 1, error)));
    }
    return worst;
}
