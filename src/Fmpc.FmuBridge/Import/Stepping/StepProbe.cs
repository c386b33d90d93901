using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Finds out by experiment how a co-simulation really steps, on an instance of its own. What cannot be tried counts as
/// not found.
/// </summary>
internal sealed class StepProbe : IDisposable
{
    private const int MostWatched = 256, Bisections = 22, TrialSteps = 32;

    /// <summary>
    /// The last bits of a number are no movement, a hundred of them are a jump, and ten thousand show a change of 0.4
    /// %.
    /// </summary>
    private const double Jump = 100, Clear = 1e4, Nudge = 0.004;

    private readonly FmuPackage package;
    private readonly ProbeSetup setup;
    private readonly bool usesState;
    private FmuInstance instance = null!;
    private VariableGroup inputs = null!, watched = null!;
    private double[] raised = [], first = [];
    private nint saved;

    private StepProbe(FmuPackage package, ProbeSetup setup, bool usesState)
    {
        this.package = package;
        this.setup = setup;
        this.usesState = usesState;
    }

    /// <summary>Asks a question of a new probe. The answer is the default if the FMU cannot be started.</summary>
    /// <param name="package">The FMU.</param>
    /// <param name="setup">Parameters, the start time, and variables to watch beside the outputs and states.</param>
    /// <param name="usesState">Whether to go back to the start by FMU state. Otherwise each trial has a new instance.</param>
    /// <param name="question">What to find out.</param>
    public static T? Ask<T>(FmuPackage package, ProbeSetup setup, bool usesState, Func<StepProbe, T> question)
    {
        try
        {
            using var probe = new StepProbe(package, setup, usesState);
            probe.StartAnew();
            return question(probe);
        }
        catch (FmpcException)
        {
            return default;
        }
    }

    /// <summary>
    /// The step of an FMU that declares a variable one and yet advances only by whole steps of its own, so that its
    /// outputs are a staircase over the length of a call. <see cref="StepRule.None"/> if they are not.
    /// </summary>
    public StepRule HiddenStep(double shortest, double longest)
    {
        if (FirstMoving(shortest, longest) is not double moving || After(moving) is not { } level
            || (Differ(level, After(moving * (1 + Nudge)), 0) && Differ(level, After(moving * (1 - Nudge)), 0)))
        {
            return StepRule.None;
        }

        double one = NextJump(moving, longest), two = NextJump(one, longest), three = NextJump(two, longest);
        double step = Tidy((three - one) / 2);
        return Math.Abs(two - one - step) < 1e-3 * step
            ? new(step, Lead: (Differ(first, After(step / 4), Jump) ? -1e-3 : 1e-3) * step)
            : StepRule.None;
    }

    /// <summary>
    /// Whether an FMU that needs a constant step takes one of this length as it should, though it prefers another.
    /// </summary>
    public bool Accepts(double step)
    {
        if (Run(step, TrialSteps) is not { } coarse || Run(step / 2, 2 * TrialSteps) is not { } fine)
        {
            return false;
        }

        // It must neither wait for a step of its own, nor take a whole one in each call.
        double[] gaps = Gaps(coarse[^1], fine);
        return Enumerable.Range(1, 3).All(k => Differ(fine[^k], fine[^(k + 1)], 0)) && gaps.Max() < 0.5
            && gaps.Min() < 0.2;
    }

    /// <summary>
    /// Whether the FMU stands still after one step if it is told that a state may be restored, and otherwise goes on.
    /// </summary>
    public bool StallsIfRestorable(double step) =>
        Run(step, 2) is [{ } once, { } twice] && Differ(first, once, Clear) && !Differ(once, twice, 0)
        && Run(step, 2, mayRestore: false) is [_, { } further] && Differ(once, further, Clear);

    /// <summary>Whether the same steps give clearly different outputs after the state has been restored.</summary>
    public bool ForgetsState(double step) =>
        Run(step, 4) is { } once && Run(step, 4) is [.., { } again] && Gaps(again, once).Max() > 0.1;

    /// <summary>The shortest step after which an output has clearly moved, or null.</summary>
    public double? FirstMoving(double shortest, double longest)
    {
        // The odd factor keeps the steps off any grid.
        for (double step = 0.7734 * shortest; step <= longest; step *= 2)
        {
            if (After(step) is { } values && Differ(first, values, Clear))
            {
                return step;
            }
        }

        return null;
    }

    public void Dispose()
    {
        instance?.FreeState(ref saved);
        instance?.Dispose();
    }

    /// <summary>
    /// Whether any value differs by more than a number of its last bits, in the precision that it seems to have.
    /// </summary>
    private static bool Differ(double[]? left, double[]? right, double bits) =>
        left is null || right is null || left.Zip(right).Any(pair =>
        Math.Abs(pair.First - pair.Second) > bits * Math.Max(Math.Abs(pair.First), Math.Abs(pair.Second))
        * ((float)pair.First == pair.First && (float)pair.Second == pair.Second ? 6e-8 : 1.1e-16));

    /// <summary>A number with few digits, or the reciprocal of one, if there is one close by.</summary>
    private static double Tidy(double step) =>
        Enumerable.Range(1, 4).SelectMany(digits => new[] { Round(step, digits), 1 / Round(1 / step, digits) })
        .FirstOrDefault(tidy => Math.Abs(tidy - step) < 3e-5 * step, step);

    private static double Round(double value, int digits) =>
        double.Parse(value.ToString($"E{digits - 1}", provider: null), provider: null);

    /// <summary>
    /// For each variable that a run moves, how far other values lie from its end, as a share of that movement. Never
    /// empty.
    /// </summary>
    private double[] Gaps(double[] other, List<double[]> run)
    {
        IEnumerable<double> gaps =
            from i in Enumerable.Range(0, first.Length)
            let movement = run.Max(values => Math.Abs(values[i] - first[i]))
            where movement > 0
            select Math.Abs(other[i] - run[^1][i]) / (movement + (1e-5 * Math.Abs(first[i])) + 1e-11);
        return [.. gaps.DefaultIfEmpty()];
    }

    /// <summary>
    /// The next length of a step at which the outputs jump, just past it. NaN if they do not, or change smoothly.
    /// </summary>
    private double NextJump(double low, double longest)
    {
        double[]? level = double.IsNaN(low) ? null : After(low);
        double high = low;
        while (level != null && !Differ(level, After(high *= 4), 0))
        {
            level = high > 4 * longest ? null : level;
            low = high;
        }

        for (int i = 0; level != null && i < Bisections; i++)
        {
            double middle = (low + high) / 2;
            (low, high) = Differ(level, After(middle), 0) ? (low, middle) : (middle, high);
        }

        return level != null && After(high) is { } next && Differ(level, next, Jump) ? high : double.NaN;
    }

    private double[]? After(double step) => Run(step, 1)?[0];

    /// <summary>
    /// The watched values after each of some steps from the start, with raised inputs. Null if the FMU fails.
    /// </summary>
    private List<double[]>? Run(double step, int count, bool mayRestore = true)
    {
        if (saved == 0 || instance.Failure != FmiStatus.Ok || instance.Capabilities.NeedsConstantStep
            || !instance.SetState(saved))
        {
            StartAnew();
        }

        instance.Follow(new(step));
        var run = new List<double[]>();
        for (int k = 0; k < count; k++)
        {
            run.Add(new double[first.Length]);
            if (!(inputs.Write(raised) && instance.DoStep(setup.StartTime + (k * step), step, mayRestore && saved != 0)
                && watched.Read(run[k])))
            {
                return null;
            }
        }

        return run;
    }

    /// <summary>The binary is loaded anew too: some FMUs survive only one instantiation.</summary>
    private void StartAnew()
    {
        Dispose();
        instance = package.Instantiate(FmuKind.CoSimulation, InstanceNames.Probe, setup.Parameters);
        ModelDescription description = instance.Description;
        IEnumerable<FmuVariable> named =
            setup.Watched.Select(description.Find).OfType<FmuVariable>().Where(variable => !variable.IsArray);
        watched = instance.Select(named.Concat(description.Outputs).Concat(description.States).Take(MostWatched));
        inputs = instance.Select(description.Inputs.Take(MostWatched));
        first = new double[watched.Variables.Count];
        var held = new double[inputs.Variables.Count];
        instance.EnterInitialization(setup.StartTime);
        instance.ExitInitialization();
        instance.Require(watched.Read(first) && inputs.Read(held) && (!usesState || instance.GetState(ref saved)),
            "cannot be tried");
        raised = [.. held.Zip(inputs.Variables, (value, input) => input.Nudged(value, 0.01))];
    }
}
