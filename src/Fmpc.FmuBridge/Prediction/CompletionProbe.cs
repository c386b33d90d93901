using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>What completed integrator steps do to a Model Exchange FMU.</summary>
/// <param name="ChangesMotion">Whether its derivatives or its states depend on them.</param>
/// <param name="Remembering">The variables that depend on earlier ones.</param>
/// <param name="Refreshed">The variables that depend only on the last, and on nothing but its point.</param>
internal sealed record CompletionEffect(bool ChangesMotion, HashSet<string> Remembering, HashSet<string> Refreshed);

/// <summary>
/// A prediction completes no step, since time could then not go back. Most FMUs ask for completed steps and do nothing
/// with them, but some keep a delay's past there. To tell them apart, two instances are taken through the same points,
/// ever further apart in time, and only one is told of completed steps. Nothing is integrated, so this takes no longer
/// for a slow plant than for a fast one.
/// </summary>
internal sealed class CompletionProbe
{
    private const int Points = 20, MostWatched = 256, MostTimeEvents = 2000;

    private readonly OdeFmuModel model;
    private readonly double start, duration;
    private readonly double[] state, input, firstInput;

    /// <summary>
    /// At each point the derivatives and then the watched variables, before and after the step is completed.
    /// </summary>
    private readonly List<double[]> before = [], after = [];
    private int timeEvents;
    private bool hasJumped;

    private CompletionProbe(OdeFmuModel model, double start, double duration)
    {
        this.model = model;
        this.start = start;
        this.duration = duration;
        state = model.InitialState.ToArray();
        input = new double[model.InputCount];
        firstInput = model.ReadInputs();
    }

    public static CompletionEffect Run(FmuPackage package, ProbeSetup setup, double duration)
    {
        try
        {
            ModelDescription description = new StartValues(package.Description, setup.Parameters).Description;
            FmuVariable[] watched =
                [.. setup.Watched.Select(description.Find).OfType<FmuVariable>().Concat(description.Outputs)
                .Take(MostWatched)];
            IEnumerable<FmuVariable> inputs =
                description.Inputs.Where(input => input.Variability == Variability.Continuous).Take(MostWatched);
            var names = new ModelSetup(
                [.. inputs.Select(input => input.Name)], [], [.. watched.Select(variable => variable.Name)])
            {
                StartTime = setup.StartTime,
            };
            List<double[]> uncompleted = Take(completes: false, probe => probe.before);
            return Take(completes: true, probe => probe.Compare(uncompleted, watched));

            T Take<T>(bool completes, Func<CompletionProbe, T> result)
            {
                using FmuInstance instance =
                    package.Instantiate(FmuKind.ModelExchange, InstanceNames.Probe, setup.Parameters);
                using OdeFmuModel model = OdeFmuModel.Start(instance, names);
                var probe = new CompletionProbe(model, setup.StartTime, duration);
                probe.Sweep(completes);
                return result(probe);
            }
        }
        catch (FmpcException)
        {
            // The model's own instance will meet the same fault, and report it.
            return new(false, [], []);
        }
    }

    /// <summary>Goes from point to point, until the last or the first at which the FMU fails.</summary>
    private void Sweep(bool completes)
    {
        for (int k = 0; k < Points && Reach(k) && Look(k) is { } values; k++)
        {
            if ((completes ? Complete(k) : values) is not { } completed)
            {
                return;
            }

            before.Add(values);
            after.Add(completed);
        }
    }

    private CompletionEffect Compare(List<double[]> uncompleted, FmuVariable[] watched)
    {
        int n = state.Length;
        bool changesMotion =
            hasJumped || Enumerable.Range(0, n).Any(i => Differ(uncompleted, after, i, 1e-10 * model.StateNominals[i]));
        var effect = new CompletionEffect(changesMotion, [], []);

        // An output that a completed step merely brings up to date is the same when the FMU comes back to an earlier point.
        List<double[]>? repeated = null;
        foreach ((int i, FmuVariable variable) in watched.Index())
        {
            double floor = 1e-8 * (variable.Nominal ?? 1);
            if (!changesMotion && Differ(uncompleted, after, n + i, floor))
            {
                repeated ??= [.. Enumerable.Range(0, after.Count).Reverse().Select(Revisit).Reverse()
                    .OfType<double[]>()];
                bool isPure = repeated.Count == after.Count && Differ(before, after, n + i, floor)
                    && !Differ(repeated, after, n + i, floor);
                (isPure ? effect.Refreshed : effect.Remembering).Add(variable.Name);
            }
        }

        return effect;
    }

    /// <summary>
    /// Whether two runs differ in a variable by more than a solver's noise, judged against how far it moves.
    /// </summary>
    private static bool Differ(List<double[]> left, List<double[]> right, int column, double floor)
    {
        (double Left, double Right)[] pairs =
            [.. left.Zip(right, (a, b) => (a[column], b[column]))
                .Where(pair => double.IsFinite(pair.Item1 - pair.Item2))];
        double spread = pairs.Length == 0 ? 0 : pairs.Max(pair => pair.Right) - pairs.Min(pair => pair.Right);
        return pairs.Any(pair =>
            Math.Abs(pair.Left - pair.Right) > (1e-3 * spread) + (1e-6 * Math.Abs(pair.Right)) + floor);
    }

    private double TimeOf(int point) => start + Math.ScaleB(duration, point + 1 - Points);

    /// <summary>Chooses a state and an input within two per cent of the start.</summary>
    private void Choose(int point)
    {
        for (int i = 0; i < state.Length; i++)
        {
            double first = model.InitialState[i];
            state[i] = first + (Share(i) * Math.Max(Math.Abs(first), model.StateNominals[i]));
        }

        for (int j = 0; j < input.Length; j++)
        {
            input[j] = model.InputVariables[j].Nudged(firstInput[j], Share(-1 - j));
        }

        double Share(int entry) => 0.008 * (1.5 + Math.Sin((2.4 * point) + entry));
    }

    /// <summary>Handles the events up to a point, as a prediction does.</summary>
    private bool Reach(int point)
    {
        Choose(point);
        if (model is not HybridFmuModel hybrid)
        {
            return true;
        }

        while (hybrid.NextEventTime < TimeOf(point))
        {
            if (timeEvents++ == MostTimeEvents || !hybrid.Update(hybrid.NextEventTime, state, input))
            {
                return false;
            }

            Choose(point);
        }

        return hybrid.Update(TimeOf(point), state, input);
    }

    /// <summary>A value that is not a number is no failure here.</summary>
    private double[]? Look(int point)
    {
        var values = new double[state.Length + model.MeasurementCount];
        model.Measure(TimeOf(point), state, input, values.AsSpan(state.Length));
        return model.Instance.Failure == FmiStatus.Ok && model.Instance.GetDerivatives(values.AsSpan(0, state.Length))
            ? values
            : null;
    }

    private double[]? Complete(int point)
    {
        FmuInstance instance = model.Instance;
        double[] jumped = [.. state];
        if (!instance.CompleteStep(out bool eventNeeded) || (eventNeeded
            && !(instance.EnterEventMode() && instance.SettleEvent(out _) && instance.GetStates(jumped)
                && instance.EnterContinuousTime())))
        {
            return null;
        }

        hasJumped |= jumped.Zip(state).Any(pair => Math.Abs(pair.First - pair.Second) > 1e-6 * Math.Abs(pair.Second));
        return Look(point);
    }

    private double[]? Revisit(int point)
    {
        Choose(point);
        return model.Instance.Failure == FmiStatus.Ok && Look(point) != null ? Complete(point) : null;
    }
}
