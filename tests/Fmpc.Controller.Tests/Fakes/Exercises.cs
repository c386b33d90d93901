using static System.Math;

namespace Fmpc.Controller.Tests;

/// <summary>Tasks that engineers bring. None sets a horizon, a gain or a weight.</summary>
internal static class Exercises
{
    public static Exercise SmallActuator =>
        Car(Funnel("0.1 + 11*exp(-1.35*t) - 7*exp(-1.5*t)", 0.04, 10, "cos(t)") with { InputLimit = 3.3 });

    public static Exercise SetPoint =>
        Car(Funnel("0.1", 0.04, 22,
            "10*step(t - 2) - 9*step(t - 10) + 0.5*step(t - 16)") with
        {
            InputLimit =
                20,
            Settle = 3.8
        }) with
        { IsLive = true };

    public static Exercise Overload =>
        Car(Funnel("0.1", 0.04, 20,
            "0") with
        { InputLimit = 20 }) with
        { Loads = Formulas("25*step(t - 5)*step(7 - t)") };

    public static Exercise Calm => new(
        () => CarModel(4.8, 1.6, []),
        Funnel("0.1", 0.02, 20,
            "0.25*(1 - cos(t))") with
        {
            InputLimit =
                60,
            MeasurementNoise = [0.01],
            Disturbances = [new(Signal.Constant(0))]
        })
    { Model = () => CarModel(4, 2, []), Loads = Formulas("0") };

    /// <summary>The outputs are the angle, the field current, the other current and the speed.</summary>
    public static Exercise Servo => new(
        () => Plant([0, 0, 0, 0], 2, 4, [], (t, x, u, dx) =>
        {
            dx[0] = x[3];
            dx[1] = (u[0] - (0.6 * x[1]) + (4 * x[3] * 0.0014 * x[2])) / 0.0014;
            dx[2] = (u[1] - (0.6 * x[2]) - (4 * x[3] * ((0.0014 * x[1]) + 0.03))) / 0.0014;
            dx[3] = ((0.18 * x[2]) - (0.0002 * x[3])) / 0.001;
        }),
        Funnel("1", 0.0005, 0.4, "10*step(t - 0.02)", "0") with
        {
            Boundaries = Formulas("0.02", "0.3"),
            Settle = 0.26,
            Limits = [Between(2, -8, 8), Between(3, -70, 70)],
            InputMin = [-24],
            InputMax = [24],
        })
    { IsLive = true };

    public static Exercise FourTanks => new(
        () => Plant([12.4419, 13.1668, 4.7303, 4.9863], 2, 2, [], (t, x, u, dx) =>
        {
            static double Flow(double level) => Sqrt(2 * 981 * Max(level, 1e-9));
            dx[0] = ((0.071 * (Flow(x[2]) - Flow(x[0]))) + (0.43 * 3.14 * u[0])) / 28;
            dx[1] = ((0.057 * (Flow(x[3]) - Flow(x[1]))) + (0.34 * 3.29 * u[1])) / 32;
            dx[2] = ((0.66 * 3.29 * u[1]) - (0.071 * Flow(x[2]))) / 28;
            dx[3] = ((0.57 * 3.14 * u[0]) - (0.057 * Flow(x[3]))) / 32;
        }),
        Funnel("1", 5, 2000, "13.44 + tanh((t - 600)/150)", "13.17") with
        {
            Boundaries = Formulas("0.3"),
            InputMin = [0],
            InputMax = [10],
            InputStart = [3.15, 3.15],
        });

    public static Exercise Pendulum => new(
        () => Plant([0, 0, 0, 0], 1, 2, [], (t, x, u, dx) =>
        {
            (double sin, double cos) = SinCos(x[1]);
            double acceleration = (u[0] + (0.2 * sin * ((0.5 * x[3] * x[3]) - (9.81 * cos)))) / (1 + (0.2 * sin * sin));
            x[2..].CopyTo(dx);
            dx[2] = acceleration;
            dx[3] = ((9.81 * sin) - (acceleration * cos)) / 0.5;
        }),
        Funnel("0.02", 0.02, 8, "step(t - 1)") with { Settle = 3, Limits = [Between(1, -0.2, 0.2)], InputLimit = 10 })
    { IsLive = true };

    /// <summary>The outputs are the charge, the temperature and the voltage, which is not measured.</summary>
    public static Exercise Battery => new(
        () => new Sensed(
            new([0.2, 25, 0], 1, (t, x, u, dx) =>
            {
                dx[0] = u[0] / (3 * 3600);
                dx[1] = ((u[0] * ((0.03 * u[0]) + x[2])) - (0.1 * (x[1] - 25))) / 60;
                dx[2] = ((0.015 * u[0]) - x[2]) / 30;
            }, (t, x, u, y) =>
                (y[0], y[1], y[2]) = (x[0], x[1], 3.4 + (0.45 * x[0]) + (0.35 * x[0] * x[0]) + x[2] + (0.03 * u[0])))
            { OutputCount = 3 },
            [0, 1]),
        Funnel("0.01", 5, 2000, "0.8") with
        {
            Settle = 1450,
            Limits = [new(1, Max: Signal.Constant(38)), new(2, Max: Signal.Constant(4.15))],
            InputMin = [0],
            InputMax = [9],
        });

    public static Exercise TwoActuators => new(
        () => new Sensed(
            new([0, 0, 0], 2, (t, x, u, dx) =>
                (dx[0], dx[1], dx[2]) = (x[1], u[0] - (2 * x[1]), ((u[1] * 1e-3) - x[2]) / 0.01), (t, x, u, y) =>
                    y[0] = x[0] + x[2])
            { OutputCount = 1 },
            [0], 0, 1, 2),
        Funnel("0.0005", 0.005, 6,
            "0.2*(1 - cos(t)) + 0.003*(1 - cos(30*t))") with
        { InputMin = [-0.7, -6], InputMax = [0.7, 6] });

    public static Exercise Drone => new(
        () => Plant(new double[6], 2, 3, [3, 4, 5], (t, x, u, dx) =>
        {
            x[3..].CopyTo(dx);
            dx[3] = -(u[0] + u[1]) * Sin(x[2]) / 0.8;
            dx[4] = ((u[0] + u[1]) * Cos(x[2]) / 0.8) - 9.81;
            dx[5] = 15 * (u[1] - u[0]);
        }),
        Funnel("1", 0.02, 10, "2*sin(t)", "0.5*sin(2*t)") with
        {
            Boundaries = Formulas("0.05 + 2*exp(-t)"),
            Limits = [Between(2, -0.6, 0.6)],
            InputMin = [0],
            InputMax = [8],
            InputStart = [3.924, 3.924],
        });

    public static Exercise House => new(
        () => Plant([21, 25], 2, 1, [], (t, x, u, dx) =>
        {
            dx[0] = (((x[1] - x[0]) / 0.002) + ((u[1] - x[0]) / 0.008)) / 2e6;
            dx[1] = (u[0] - ((x[1] - x[0]) / 0.002)) / 1.2e7;
        }),
        new()
        {
            Limits = [Between(0, 20, 23)],
            Shift = 900,
            Duration = 324000,
            InputMin = [0],
            InputMax = [7000],
            InputStart = [2000],
            InputPrice = Formulas("2 + tanh(5*sin(2*pi*(t - 21600)/86400))"),
            Disturbances = [new(Signal.Parse("2 - 6*sin(2*pi*t/86400)"), new LiveSignal())],
        })
    { Loads = Formulas("2 - 6*sin(2*pi*t/86400) - 1.5*sin(2*pi*t/200000)") };

    /// <summary>One room with heating and cooling, which starts on its limit.</summary>
    public static Exercise Room => new(
        () => Plant([20], 2, 1, [], (t, x, u, dx) =>
            dx[0] = (u[0] - u[1] + ((20 + (10 * Sin(2 * PI * t / 86400)) - x[0]) / 0.01)) / 1e6),
        new()
        {
            Limits = [Between(0, 20, 23)],
            Shift = 300,
            Duration = 172800,
            InputMin = [0],
            InputMax = [1e4],
            InputPrice = Formulas("1")
        });

    public static Exercise Lane => new(
        () => Plant(new double[4], 2, 1, [1, 3], (t, x, u, dx) =>
        {
            double front = 80000 * (u[0] - ((x[2] + (1.2 * x[3])) / 25)), rear = -90000 * (x[2] - (1.6 * x[3])) / 25;
            (dx[0], dx[1]) = (x[2] + (25 * x[1]), x[3] - (25 * u[1]));
            (dx[2], dx[3]) = (((front + rear) / 1500) - (25 * x[3]), ((1.2 * front) - (1.6 * rear)) / 2800);
        }),
        Funnel("0.1", 0.05, 15, "0") with { InputLimit = 0.1, InputRate = [0.06], Disturbances = [new(Bend)] })
    { Loads = [Bend] };

    public static Exercise DeadTime => new(
        () => Exchanger(60),
        Funnel("0.6 + 3*exp(-t/80)", 2, 800, "50 + 8*step(t - 200) - 14*step(t - 500)") with
        {
            Settle = 140,
            InputMin = [0],
            InputMax = [1],
            InputStart = [0.5],
            DeadTime = [18],
        })
    { Model = () => Exchanger(66), DeadTime = [20], IsLive = true };

    public static Exercise Following => new(
        () => new Sensed(
            new([45, 25, 0], 2, (t, x, u, dx) =>
                (dx[0], dx[1], dx[2]) = (u[1] - x[1], x[2] - (2.5e-4 * x[1] * x[1]), (u[0] - x[2]) / 0.4),
                (t, x, u, y) => y[0] = x[0] - 5 - (1.5 * x[1]))
            { OutputCount = 1 },
            [0], 0, 1),
        Funnel("2 + 3*exp(-t/3)", 0.1, 60,
            "0") with
        { InputMin = [-3.5], InputMax = [2], Disturbances = [new(Signal.Constant(25))] })
    { Loads = Formulas("25 - 2*min(max(t - 15, 0), 6) + min(max(t - 35, 0), 12)") };

    private static Signal Bend { get; } = Signal.Parse("0.006*step(t - 4) - 0.012*step(t - 9)");

    /// <summary>
    /// A motor that takes a load. Beside its angle, it shows some of its states: the two currents and the speed.
    /// </summary>
    public static Exercise Motor(params int[] sensors) => new(
        () => Plant(new double[4], 2, 1, sensors, (t, x, u, dx) =>
        {
            dx[0] = x[3];
            dx[1] = ((-0.5 * x[1]) + (4 * x[3] * 0.003 * x[2])) / 0.002;
            dx[2] = (u[0] - (0.5 * x[2]) - (4 * x[3] * ((0.002 * x[1]) + 0.08))) / 0.003;
            dx[3] = ((6 * (0.08 - (0.001 * x[1])) * x[2]) - (0.001 * x[3]) - u[1]) / 0.002;
        }),
        Funnel("0.02", 0.0002, 0.6,
            "5 + 5*tanh((t - 0.25)/0.06)") with
        { InputLimit = 170, Disturbances = [new(Signal.Constant(0))] })
    { Loads = Formulas("0.5*step(t - 0.45)") };

    /// <summary>
    /// Masses joined by hardening springs, the last tied to a wall. Only the first one's position is measured.
    /// </summary>
    public static Exercise Chain(int masses, double mass = 1)
    {
        Sensed Make(double inertia) => Plant(new double[2 * masses], 1, 1, [], (t, x, u, dx) =>
        {
            double before = u[0];
            for (int i = 0; i < masses; i++)
            {
                double gap = x[i] - (i + 1 < masses ? x[i + 1] : 0),
                    closing = x[masses + i] - (i + 1 < masses ? x[masses + i + 1] : 0);
                double force = (10 * gap) + (20 * gap * gap * gap) + (0.5 * closing);
                (dx[i], dx[masses + i]) = (x[masses + i], (before - force - (0.2 * x[masses + i])) / inertia);
                before = force;
            }
        });
        return new(() => Make(mass),
            Funnel("0.1 + 2*exp(-t)", 0.04, 6, "0.5*sin(2*t)") with { InputLimit = 30 })
        { Model = () => Make(1) };
    }

    public static Exercise Car(FunnelMpcOptions options) =>
        new(() => CarModel(4, 2, [0, 1, 2, 3]),
            options with { Disturbances = [new(Signal.Constant(0))] })
        { Loads = Formulas("0") };

    public static FunnelMpcOptions Funnel(string boundary, double shift, double duration, params string[] references) =>
        new()
        {
            Reference = Formulas(references),
            Boundary = Signal.Parse(boundary),
            Shift = shift,
            Duration = duration
        };

    public static Limit Between(int output, double min, double max) =>
        new(output, Signal.Constant(min), Signal.Constant(max));

    public static Signal[] Formulas(params string[] formulas) => [.. formulas.Select(Signal.Parse)];

    /// <summary>A plant whose outputs are its first states. They are measured, and so are some further states.</summary>
    public static Sensed Plant(double[] start, int inputs, int outputs, int[] sensors,
        ModelFunction derivatives) => new(
        new(start, inputs, derivatives, (t, x, u, y) => x[..outputs].CopyTo(y)) { OutputCount = outputs },
        [.. Enumerable.Range(0, outputs)], sensors);

    private static Sensed Exchanger(double gain) => Plant([50, 50], 1, 1, [], (t, x, u, dx) =>
        (dx[0], dx[1]) = ((x[1] - x[0]) / 40, (20 + (gain * u[0] * (1.2 - (0.4 * u[0]))) - x[1]) / 10));

    /// <summary>The mass-on-car with a load as its second input.</summary>
    private static Sensed CarModel(double mass, double spring, int[] sensors)
    {
        OdeModel car = Plants.MassOnCar(parameters: (mass, 1, spring, 1));
        return new(
            new(new double[4], 2, (t, x, u, dx) => car.Evaluate(t, x, [u[0] + u[1]], dx, default), (t, x, u, y) =>
                car.Evaluate(t, x, u, default, y))
            { OutputCount = 1 },
            [0], sensors);
    }
}
