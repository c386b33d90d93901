using static System.Math;
using static Fmpc.Controller.Tests.Exercises;

namespace Fmpc.Controller.Tests;

/// <summary>Tasks whose models have wrong parameters.</summary>
internal static class Learning
{
    /// <summary>The arm, with a payload at its tip that the model starts without.</summary>
    public static Exercise Arm(Func<double, double> payload, bool seesSpeeds) => new(
        () => ArmModel((time, _) => payload(time), seesSpeeds),
        Funnel("0.05 + 2*exp(-t)", 0.02, 10, "sin(t)",
            "0.5*cos(2*t)") with
        { InputLimit = 80, Learn = [new("payload", 0, 0, 2)] })
    { Model = () => ArmModel((_, learned) => learned, seesSpeeds) };

    /// <summary>
    /// The mass-on-car, of which only the output is measured. The parameters are the car's mass, the spring and the
    /// damper.
    /// </summary>
    /// <param name="reference">Its formula.</param>
    /// <param name="load">The formula of a force that the model lacks.</param>
    /// <param name="spare">Whether there is a fourth parameter, which nothing depends on.</param>
    public static Exercise Car(string reference, string load, bool spare = false) => new(
        () => CarModel([4, 2, 1]),
        Funnel("0.1 + exp(-t)", 0.04, 20, reference) with
        {
            InputLimit = 30,
            Disturbances = [new(Signal.Constant(0))],
            Learn = [new("m1", 6, 2, 8), new("k", 3, 1, 4), new("d", 0.75, 0.2, 2),
                .. spare ? [new("spare", 1, 0, 4)] : (LearnedParameter[])[]],
        })
    { Model = () => CarModel(spare ? [6, 3, 0.75, 1] : [6, 3, 0.75]), Loads = Formulas(load) };

    private static Sensed ArmModel(Func<double, double, double> payload, bool seesSpeeds)
    {
        double[] parameters = [0];
        void Derivatives(double t, ReadOnlySpan<double> x, ReadOnlySpan<double> u, Span<double> dx)
        {
            (double sin, double cos) = SinCos(x[1]);
            double tip = 1 + payload(t, parameters[0]), a = 1 + (2 * tip * (1 + cos)), b = tip * (1 + cos),
                outer = tip * 9.81 * Cos(x[0] + x[1]);
            double first = u[0] + (tip * sin * x[3] * ((2 * x[2]) + x[3])) - ((1 + tip) * 9.81 * Cos(x[0])) - outer;
            double second = u[1] - (tip * sin * x[2] * x[2]) - outer, determinant = (a * tip) - (b * b);
            (dx[0], dx[1], dx[2], dx[3]) =
                (x[2], x[3], ((tip * first) - (b * second)) / determinant, ((a * second) - (b * first)) / determinant);
        }

        return new(new(new double[4], 2, Derivatives, (t, x, u, y) => x[..2].CopyTo(y)) { Parameters = parameters },
            [0, 1], seesSpeeds ? [2, 3] : []);
    }

    private static Sensed CarModel(double[] p)
    {
        double c = Cos(PI / 4);
        void Derivatives(double t, ReadOnlySpan<double> x, ReadOnlySpan<double> u, Span<double> dx)
        {
            double force = u[0] + u[1], spring = -(p[1] * x[1]) - (p[2] * x[3]), determinant = p[0] + 1 - (c * c);
            (dx[0], dx[1], dx[2], dx[3]) =
                (x[2], x[3], (force - (c * spring)) / determinant, (((p[0] + 1) * spring) - (c * force)) / determinant);
        }

        return new(new(new double[4], 2, Derivatives, (t, x, u, y) =>
            y[0] = x[0] + (c * x[1]))
        { OutputCount = 1, Parameters = p }, [0]);
    }
}
