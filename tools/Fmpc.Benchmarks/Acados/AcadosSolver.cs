using System.Diagnostics;
using System.Runtime.InteropServices;
using Fmpc.Controller;

namespace Fmpc.Benchmarks.Acados;

/// <summary>
/// acados on the problems that the controller met in one run: the same design, solved from each of the plant's states.
/// </summary>
internal sealed unsafe class AcadosSolver
{
    private readonly delegate* unmanaged<int, double*, AcadosSettings*, int> create;
    private readonly delegate* unmanaged<double*, double*, double*, double> solve;
    private readonly List<double[]> states;
    private readonly double[] range;
    private readonly double[] problem;
    private readonly double[] targets;
    private readonly List<double[]> exactInputs = [];

    /// <summary>The first solve belongs to the set-up, so all settings start from its exact result.</summary>
    private readonly double[] firstPlan;

    /// <summary>
    /// Compiles the driver with the case's plant against an installation of acados, and finds the exact inputs.
    /// </summary>
    /// <exception cref="FmpcException">The driver does not build, or acados does not converge.</exception>
    public AcadosSolver(Loop loop, List<double[]> states, string installation, string folder)
    {
        nint library = NativeLibrary.Load(
            Compile(Path.GetFileNameWithoutExtension(loop.Scenario.Model.Path), installation, folder));
        create =
            (delegate* unmanaged<int, double*, AcadosSettings*, int>)NativeLibrary.GetExport(library, "driver_create");
        solve =
            (delegate* unmanaged<double*, double*, double*, double>)NativeLibrary.GetExport(library, "driver_solve");
        this.states = states;

        FunnelDesign design = loop.Design();
        FunnelMpcOptions options = loop.Options;
        int m = design.InputWeights.Count;
        Check(design.Step == options.Shift && design.Gains.Count <= 1,
            "The driver needs pieces of one shift, and at most one gain");
        double[] Each(IReadOnlyList<double> values) =>
            [.. values.Count == 1 ? Enumerable.Repeat(values[0], m) : values];
        double[] upper = Each(options.InputLimit is { } top ? [top] : options.InputMax!);
        double[] lower = Each(options.InputLimit is { } bottom ? [-bottom] : options.InputMin!);
        double[] offset = Each(options.InputOffset ?? [0]);
        range = [.. upper.Zip(lower, (high, low) => high - low)];
        problem = [design.Step, design.Gains.Sum(), .. design.InputWeights, .. offset, .. lower, .. upper];
        Pieces = (int)Math.Round(design.Horizon / design.Step);
        targets = [.. Enumerable.Range(0, ((states.Count + Pieces) * AcadosSettings.MostNodes) + 1)
            .SelectMany(node => TargetAt(design, node * design.Step / AcadosSettings.MostNodes))];

        firstPlan = [.. Enumerable.Repeat(offset, Pieces).SelectMany(input => input)];
        Create(AcadosSettings.Exact with { LineSearch = 1, Tolerance = 1e-6 });
        Check(Solve(0, firstPlan) >= 0, "acados fails on the first solve");
        exactInputs =
            (Replay(AcadosSettings.Exact) ?? Replay(AcadosSettings.Exact with { LineSearch = 1 }))?.Inputs ?? [];
        Check(exactInputs.Count > 0, "acados finds no exact solution");
    }

    public int Pieces { get; }

    /// <summary>The largest distance of a run's inputs from the exact ones, as a share of their range.</summary>
    public double ErrorOf(Run run) => run.Inputs.Skip(1).Select((input, k) => ErrorAt(k + 1, input)).Max();

    /// <summary>
    /// Solves from each state in turn. Null as soon as a solve does not converge, or its error passes the limit.
    /// </summary>
    public Run? Replay(AcadosSettings settings, double limit = double.PositiveInfinity)
    {
        Create(settings);
        var run = new Run();
        double[] plan = [.. firstPlan];
        run.Add(plan.AsSpan(0, range.Length), 0);
        for (int k = 1; k < states.Count; k++)
        {
            double microseconds = Solve(k, plan);
            run.Add(plan.AsSpan(0, range.Length), microseconds);
            if (microseconds < 0 || (exactInputs.Count > 0 && !(ErrorAt(k, plan) <= limit)))
            {
                return null;
            }
        }

        return run;
    }

    /// <summary>One over θ, and what the reference adds to the last error of each output's chain.</summary>
    private static IEnumerable<double> TargetAt(FunnelDesign design, double time) =>
        design.Reference.Select(reference =>
    {
        double[] derivatives = new double[design.RelativeDegree];
        reference.Evaluate(time, derivatives);
        return derivatives[^1] + (design.Gains.Sum() * derivatives[0]);
    }).Prepend(1 / design.Theta.ValueAt(time));

    private static string Compile(string plant, string installation, string folder)
    {
        string library = Path.Combine(folder, $"driver{plant}.so");
        string include = Path.Combine(installation, "include");
        string lib = Path.Combine(installation, "lib");
        using Process compiler = Process.Start("cc",
        [
            "-O3", "-march=native", "-ffast-math", "-funroll-loops", "-Wall", "-Wextra", "-Werror", "-fPIC", "-c",
            $"-D{plant}", "-DACADOS_WITH_DAQP", "-o", library + ".o",
            "-isystem", include, "-isystem", Path.Combine(include, "blasfeo", "include"), "-isystem",
            Path.Combine(include, "hpipm", "include"),
            Path.Combine(AppContext.BaseDirectory, "Acados", "driver.c"),
        ]);
        compiler.WaitForExit();

        // Linked apart: with -ffast-math the library would change the floating-point mode of the whole process.
        using Process linker = Process.Start("cc", ["-shared", "-o", library, library + ".o", $"-L{lib}",
            $"-Wl,--disable-new-dtags,-rpath,{lib}", "-lacados", "-lhpipm", "-lblasfeo", "-ldaqp", "-lm"]);
        linker.WaitForExit();
        Check(compiler.ExitCode == 0 && linker.ExitCode == 0,
            $"The driver does not build against {installation}. FMPC_ACADOS must name a folder with acados's include and lib, built with DAQP");
        return library;
    }

    private static void Check(bool condition, string failure)
    {
        if (!condition)
        {
            throw new FmpcException(failure + ".");
        }
    }

    private double ErrorAt(int sample, double[] input) =>
        range.Select((size, i) => Math.Abs(input[i] - exactInputs[sample][i]) / size).Max();

    private void Create(AcadosSettings settings)
    {
        fixed (double* values = problem)
        {
            Check(create(Pieces, values, &settings) == 0, $"acados cannot be set up with {settings}");
        }
    }

    private double Solve(int sample, double[] plan)
    {
        fixed (double* state = states[sample], inputs = plan,
            target = &targets[sample * AcadosSettings.MostNodes * (1 + range.Length)])
        {
            return solve(state, inputs, target);
        }
    }
}
