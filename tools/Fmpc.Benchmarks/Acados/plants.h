/* The benchmark's plants with exact derivatives, one chosen at compile time, as a code generator would hand them to acados.
   The states are in the order of the plant's FMU. A Jacobian has a row for each state and the columns (u, x), and starts as zeros.
   FILTER is the linear map from the state to the last error of the chain, before the reference is taken off; X(i) is state i. */
#include <math.h>

#if defined(MassOnCar)
enum { NX = 4, NU = 1, IS_LINEAR = 1 };
#define FILTER(X, output, gain) (gain * (X(0) + 0.70710678118654752 * X(1)) + X(2) + 0.70710678118654752 * X(3))

static inline void equations(const double *x, const double *u, double *rate, double (*jacobian)[NU + NX])
{
    const double c = 0.70710678118654752, per_mass = 1 / 4.5, spring = 2 * x[1] + x[3];
    rate[0] = x[2];
    rate[1] = x[3];
    rate[2] = (u[0] + c * spring) * per_mass;
    rate[3] = -spring - c * rate[2];
    if (jacobian) {
        const double spring_slope[NU + NX] = {0, 0, 2, 0, 1};
        jacobian[0][3] = jacobian[1][4] = 1;
        for (int j = 0; j < NU + NX; j++) {
            jacobian[2][j] = ((j == 0) + c * spring_slope[j]) * per_mass;
            jacobian[3][j] = -spring_slope[j] - c * jacobian[2][j];
        }
    }
}
#elif defined(Reactor)
enum { NX = 3, NU = 1, IS_LINEAR = 0 };
#define FILTER(X, output, gain) X(0)

static inline void equations(const double *x, const double *u, double *rate, double (*jacobian)[NU + NX])
{
    const double yield[NX] = {209.2, -1, 1}, loss[NX] = {1.25, 1.1, 1.1}, feed[NX] = {u[0], 1.1, 0};
    double speed = exp(25 - 8700 / x[0]);
    for (int i = 0; i < NX; i++) {
        rate[i] = yield[i] * speed * x[1] - loss[i] * x[i] + feed[i];
        if (jacobian) {
            jacobian[i][0] = i == 0;
            jacobian[i][1] = yield[i] * speed * x[1] * 8700 / (x[0] * x[0]);
            jacobian[i][2] = yield[i] * speed;
            jacobian[i][1 + i] -= loss[i];
        }
    }
}
#elif defined(RobotArm)
enum { NX = 4, NU = 2, IS_LINEAR = 0 };
#define FILTER(X, output, gain) (gain * X(output) + X(2 + output))

static inline void equations(const double *x, const double *u, double *rate, double (*jacobian)[NU + NX])
{
    const double g = 9.81, s = sin(x[1]), c = cos(x[1]), a = 3 + 2 * c, b = 1 + c, per = 1 / (a - b * b);
    const double outer = g * cos(x[0] + x[1]), swirl = x[3] * (2 * x[2] + x[3]);
    const double first = u[0] + s * swirl - 2 * g * cos(x[0]) - outer, second = u[1] - s * x[2] * x[2] - outer;
    rate[0] = x[2];
    rate[1] = x[3];
    rate[2] = (first - b * second) * per;
    rate[3] = (a * second - b * first) * per;
    if (jacobian) {
        /* The slopes of the torques, less those of the mass matrix times the accelerations. */
        const double lift = g * sin(x[0] + x[1]);
        const double upper[NU + NX] = {
            1, 0, 2 * g * sin(x[0]) + lift, c * swirl + lift + s * (2 * rate[2] + rate[3]), 2 * s * x[3], 2 * s * (x[2] + x[3])};
        const double lower[NU + NX] = {0, 1, lift, -c * x[2] * x[2] + lift + s * rate[2], -2 * s * x[2], 0};
        jacobian[0][4] = jacobian[1][5] = 1;
        for (int j = 0; j < NU + NX; j++) {
            jacobian[2][j] = (upper[j] - b * lower[j]) * per;
            jacobian[3][j] = (a * lower[j] - b * upper[j]) * per;
        }
    }
}
#elif defined(Chain24) || defined(Chain24x12)
#define IS_CHAIN
#ifdef Chain24
enum { NX = 24, NU = 1, IS_LINEAR = 0 };
#else
enum { NX = 24, NU = 12, IS_LINEAR = 0 };
#endif
enum { MASSES = NX / 2 };
#define FILTER(X, output, gain) (gain * X(output) + X(MASSES + output))
#endif

/* Rows of derivatives by (u, x) are padded to whole vectors. */
enum { NW = NU + NX, WIDTH = (NW + 3) / 4 * 4 };

/* The rates at (x, u) and, if `moved` holds the derivatives of x, theirs. */
static inline void rates(const double *x, const double *u, double *rate, double (*restrict moved)[WIDTH], double (*restrict slope)[WIDTH])
{
#ifdef IS_CHAIN
    double before = 0, before_slope[WIDTH] = {0};
    for (int i = 0; i < MASSES; i++) {
        const int next = i + 1 < MASSES ? i + 1 : i;
        const double is_free = next - i, gap = x[i] - is_free * x[next], stiffness = 10 + 60 * gap * gap;
        const double force = gap * (10 + 20 * gap * gap) + 0.5 * (x[MASSES + i] - is_free * x[MASSES + next]);
        rate[i] = x[MASSES + i];
        rate[MASSES + i] = before - force - 0.2 * x[MASSES + i] + (i < NU ? u[i] : 0);
        before = force;
        for (int j = 0; moved && j < WIDTH; j++) {
            const double speed = moved[MASSES + i][j];
            const double pull = stiffness * (moved[i][j] - is_free * moved[next][j]) + 0.5 * (speed - is_free * moved[MASSES + next][j]);
            slope[i][j] = speed;
            slope[MASSES + i][j] = before_slope[j] - pull - 0.2 * speed;
            before_slope[j] = pull;
        }
    }
    for (int i = 0; moved && i < NU; i++) {
        slope[MASSES + i][i] += 1;
    }
#else
    double jacobian[NX][NW] = {{0}};
    equations(x, u, rate, moved ? jacobian : 0);
    for (int i = 0; moved && i < NX; i++) {
        for (int j = 0; j < WIDTH; j++) {
            double sum = j < NU ? jacobian[i][j] : 0;
            for (int l = 0; l < NX; l++) {
                sum += jacobian[i][NU + l] * moved[l][j];
            }
            slope[i][j] = sum;
        }
    }
#endif
}
