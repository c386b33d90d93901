/* The benchmark's plants with exact Jacobians, one chosen at compile time, as a code generator would hand them to acados.
   The states are in the order of the plant's FMU. A Jacobian has a row for each state and the columns (u, x), and starts as zeros. */
#include <math.h>

#if defined(MassOnCar)
enum { NX = 4, NU = 1, IS_LINEAR = 1 };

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
#endif
