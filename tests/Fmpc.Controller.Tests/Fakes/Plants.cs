namespace Fmpc.Controller.Tests;

/// <summary>Plants in C#, and the tasks of the examples.</summary>
internal static class Plants
{
    public static Signal PaperFunnel { get; } = Signal.Parse("0.1 + 11*exp(-1.35*t) - 7*exp(-1.5*t)");

    public static FunnelMpcOptions Paper { get; } = new()
    {
        Reference = [Signal.Parse("cos(t)")],
        Boundary = PaperFunnel,
        Design = DesignRule.Theorem,
        Alpha = 1.5,
        Beta = 0.15,
        Gamma = 0.5,
        Shift = 0.04,
        Horizon = 0.6,
        InputLimit = 20,
        InputWeight = 0.01,
        Duration = 10,
    };

    public static FunnelMpcOptions Tight { get; } =
        Paper with { Design = DesignRule.Tight, Gains = [2], InputLimit = 6 };

    /// <summary>The paper's task with every setting left to the defaults.</summary>
    public static FunnelMpcOptions Defaults { get; } = new()
    {
        Reference = Paper.Reference,
        Boundary = PaperFunnel,
        Shift = 0.04,
        InputLimit = 20,
        Duration = 10
    };

    /// <summary>
    /// The state is (z, s, ż, ṡ). A cubic spring too weak to matter makes the controller treat the plant as nonlinear.
    /// </summary>
    public static OdeModel MassOnCar(
        double angle = Math.PI / 4, bool wholeState = true, double cubic = 0,
        (double M1, double M2, double K, double D)? parameters = null,
        Func<double, double> load = null, double[] start = null)
    {
        var (m1, m2, k, d) = parameters ?? (4, 1, 2, 1);
        double c = Math.Cos(angle), determinant = ((m1 + m2) * m2) - (m2 * m2 * c * c);
        return new(
            start ?? [0, 0, 0, 0],
            1,
            (t, x, u, dx) =>
            {
                double force =
                    u[0] + (load?.Invoke(t) ?? 0), spring = -(k * x[1]) - (d * x[3]) - (cubic * x[1] * x[1] * x[1]);
                (dx[0], dx[1]) = (x[2], x[3]);
                dx[2] = ((m2 * force) - (m2 * c * spring)) / determinant;
                dx[3] = (((m1 + m2) * spring) - (m2 * c * force)) / determinant;
            },
            (t, x, u, y) => y[0] = x[0] + (c * x[1]),
            wholeState);
    }

    public static OdeModel Reactor(bool wholeState = true) => Model(
        [270, 0.02, 0.9],
        (t, x, u, dx) =>
        {
            double p = Math.Exp(25 - (8700 / x[0])) * x[1];
            (dx[0], dx[1], dx[2]) = ((209.2 * p) - (1.25 * x[0]) + u[0], -p + (1.1 * (1 - x[1])), p - (1.1 * x[2]));
        },
        wholeState);

    public static OdeModel Arm(bool wholeState = true) => new(
        [0, 0, 0, 0],
        2,
        (t, x, u, dx) =>
        {
            var (sin, cos) = Math.SinCos(x[1]);
            double a = 3 + (2 * cos), b = 1 + cos, outer = 9.81 * Math.Cos(x[0] + x[1]);
            double first = u[0] + (sin * x[3] * ((2 * x[2]) + x[3])) - (2 * 9.81 * Math.Cos(x[0])) - outer,
                second = u[1] - (sin * x[2] * x[2]) - outer;
            (dx[0], dx[1], dx[2], dx[3]) =
                (x[2], x[3], (first - (b * second)) / (a - (b * b)), ((a * second) - (b * first)) / (a - (b * b)));
        },
        (t, x, u, y) => x[..2].CopyTo(y),
        wholeState);

    /// <summary>A heater on a rod that loses heat; with radiation it is nonlinear as well as stiff.</summary>
    public static OdeModel Rod(int cells, double radiation = 0) => Model(
        new double[cells + 1],
        (t, x, u, dx) =>
        {
            double flow = 2 * (x[0] - x[1]);
            dx[0] = u[0] - flow;
            for (int i = 1; i <= cells; i++)
            {
                double onward = i < cells ? (x[i] - x[i + 1]) * cells : 0;
                (dx[i], flow) = (((flow - onward) * cells) - x[i] - (radiation * x[i] * x[i] * x[i]), onward);
            }
        },
        wholeState: false);

    public static (Func<OdeModel> Plant, FunnelMpcOptions Options) Example(string name, double cubic = 0) => name switch
    {
        "paper" => (() => MassOnCar(cubic: cubic), Paper),
        "tight" => (() => MassOnCar(cubic: cubic), Tight),
        "flat-ramp" => (() => MassOnCar(angle: 0, cubic: cubic), Paper with { Gamma = 0.625, InputLimit = 30 }),
        "reactor" => (() => Reactor(), Options(
            "4 + 20*exp(-2*t)", 0.1, 600, 4, "min(270 + 33.55*t, 337.1)") with
        { Horizon = 1, InputWeight = 1e-4, InputOffset = [360] }),
        "arm" => (() => Arm(),
            Options("0.1 + 2*exp(-t)", 0.04, 38, 6, "sin(t)",
                "0.5*cos(2*t)") with
            { Horizon = 0.4, InputWeight = 1e-4, Gains = [4] }),
        _ => (() =>
            Rod(50),
                Options("0.05 + 2*exp(-t)", 0.05, 10, 10, "1 + 0.5*sin(t)") with { Horizon = 0.5, InputWeight = 1e-3 }),
    };

    /// <summary>A plant with one input, whose output is its first state.</summary>
    public static OdeModel Model(double[] start, ModelFunction derivatives, bool wholeState = true) =>
        new(start, 1, derivatives, (t, x, u, y) => y[0] = x[0], wholeState);

    public static FunnelMpcOptions Options(
        string boundary, double shift, double limit, double duration, params string[] references) =>
        new()
        {
            Reference = [.. references.Select(Signal.Parse)],
            Boundary = Signal.Parse(boundary),
            Shift = shift,
            InputLimit = limit,
            Duration = duration
        };
}
