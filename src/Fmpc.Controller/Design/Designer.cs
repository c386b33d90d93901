using Fmpc.Controller.Numerics;
using Fmpc.Controller.Optimization;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>
/// From analysis and task to chains, grid and weights. What the user left open comes from the scales of plant and
/// promises.
/// </summary>
internal sealed class Designer
{
    private readonly PlantStudy study;
    private readonly ControlTask task;
    private readonly HorizonRule horizon;
    private readonly DesignedChain[] chains;

    /// <param name="study">The plant.</param>
    /// <param name="calmness">The bandwidths.</param>
    /// <param name="start">For each output, its value and derivatives at the start.</param>
    /// <exception cref="FmpcException">The start is outside the funnel, or a given value breaks a condition.</exception>
    public Designer(PlantStudy study, Calmness calmness, Matrix start)
    {
        this.study = study;
        task = study.Task;
        CheckGains();
        var rule = new ChainDesign(study, calmness, start);
        DesignedChain[][] designed = [.. task.Promises.Zip(study.Boundaries, rule.Of)];
        chains = [.. designed.SelectMany(own => own)];
        Main = chains.OrderBy(chain => chain.Chain.Rank).ThenByDescending(chain => chain.Rule.RelativeDegree).First();
        horizon = new(study);
        Shape = horizon.Shape(chains);
        NeedsState = Shape.IsGraded && horizon.Growth * Shape.Span * Shape.Step > 3;
        Weights = calmness.Weights();

        (Band Band, Jump Jump)[] jumps = [.. KnownJumps()];
        bool startsOutside = task.Promises.Zip(study.Boundaries).Any(pair => pair.Second?.AtStart([1]) <= Dense.Norm(
            [.. pair.First.Bands.Select(band =>
                (start[band.Output, 0] - (band.Aim?.ValueAt(task.StartTime) ?? 0)) / band.Scale)]));
        string? doubt = Coverage.OfTask(task, chains, jumps.Length > 0 || startsOutside);
        Lazy<string?> unproven = doubt is null ? new(Coverage.OfPlant(study)) : new(doubt);
        Promises = [.. task.Promises.Zip(designed, (promise, own) =>
            promise.With([.. own.Select(chain => chain.Chain)], unproven))];
        IsStrict = !Shape.IsGraded && !task.IsNoisy && task.Options is { Settle: null, Limits: null or [] }
            && !task.Actuators.HasRates
            && study.Plant.InverseGain is not null;
        Design = Main.Rule with
        {
            Conditions =
                [.. chains.SelectMany(chain => chain.Rule.Conditions.Select(condition => chains.Length == 1 ? condition
                : condition with { Description = $"{string.Join(", ", chain.Chain.Bands.Select(band => band.Name))}: {condition.Description}" }))],
            Promises = Promises,
            Warnings = [.. jumps.Where(CannotHold).GroupBy(jump => jump.Band).Select(Warning)],
            IsGraded = Shape.IsGraded,
            Horizon = Shape.Span * task.Step,
            Step = task.Step,
            Reference = [.. Promises.SelectMany(promise => promise.Bands).Select(band => band.Aim).OfType<Signal>()],
            InputWeights = Weights.Size,
        };
    }

    public FunnelDesign Design { get; }

    /// <summary>With their chains.</summary>
    public Promise[] Promises { get; }

    /// <summary>The funnel's chain of the highest degree, or else the limits'.</summary>
    public DesignedChain Main { get; }

    public GridShape Shape { get; }

    public InputWeights Weights { get; }

    /// <summary>
    /// Whether the model grows so much within the horizon that only the state form of the sensitivities keeps its
    /// digits.
    /// </summary>
    public bool NeedsState { get; }

    /// <summary>
    /// Whether the problem is the paper's, in which a plan that leaves θ anywhere in the horizon is a failure.
    /// </summary>
    public bool IsStrict { get; }

    /// <summary>The stage cost of the scheme, and the chains that it watches.</summary>
    /// <exception cref="FmpcException">The scheme does not fit the task.</exception>
    public (StageCost Cost, Chain[] Chains) Stage(Grid grid)
    {
        if (task.Options.Scheme != Scheme.Constrained)
        {
            Chain[] all = [.. chains.Select(chain => chain.Chain)];
            return (new PromiseCost(all, grid), all);
        }

        Check.That(chains is [{ Problem: not null }] && task.Options.Settle is null, nameof(task.Options.Scheme),
            $"The constrained scheme takes one funnel on outputs of one relative degree, with no limit and no time to settle. Use the paper's scheme.");
        (Chain[] orders, double[] epsilon) = ConstrainedRule.Apply(Main, task.Options);
        return (new ConstrainedCost(orders, epsilon, grid), orders);
    }

    private void CheckGains()
    {
        int r = study.Degrees.Take(task.Tracked).Append(1).Max();
        IReadOnlyList<double>? gains = task.Options.Gains;
        Check.That(gains is null
            || (gains.Count == r - 1 && gains.All(gain => gain is > 0 and < double.PositiveInfinity)),
                nameof(task.Options.Gains),
            $"The relative degree is {r}, so the design takes {r - 1} positive gain(s), but it was given [{string.Join(", ", (gains ?? []).Select(DesignProblem.Format))}]. Correct them, or leave them out.");
    }

    private IEnumerable<(Band, Jump)> KnownJumps() =>
        task.Promises.SelectMany(promise => promise.Bands.SelectMany(band =>
        new[] { band.Aim, band.Min, band.Max }.OfType<Signal>().SelectMany(signal => new SetPoint(
            band with { Aim = signal }, promise.Boundary
                ?? Signal.Constant(study.Response.OutputWidths[band.Output]), task.StartTime, task.Shift)
            .Known(task.Duration).Select(jump => (band, jump)))));

    private bool CannotHold((Band Band, Jump Jump) known) => task.Options.Settle is null && known.Band.Aim is not null
        && study.Degrees[known.Band.Output] > 0 && known.Jump.Distance > known.Band.Scale
            * task.Promises.First(promise =>
                promise.Bands.Contains(known.Band)).Boundary!.ValueAt(known.Jump.Time - task.StartTime);

    /// <summary>
    /// The time allows for braking as long as speeding up, for the chain's approach, and for all that delays the input.
    /// </summary>
    private string Warning(IGrouping<Band, (Band Band, Jump Jump)> jumps)
    {
        Jump first = jumps.First().Jump;
        double largest = jumps.Max(known => known.Jump.Distance), width = study.Response.OutputWidths[jumps.Key.Output];
        double approach = chains.First(chain =>
            chain.Chain.Bands.Any(band => band.Output == jumps.Key.Output)).Chain.Lag + task.Shift;
        double time = (2.5 * study.Reach.TimeTo(jumps.Key.Output, largest))
            + ((approach + horizon.ZeroTime) * Math.Log(3 + (largest / width)))
            + task.Actuators.DeadTime.Max() + (2 * horizon.SlewTime);
        return FormattableString.Invariant(
            $"The reference of {jumps.Key.Name} jumps by {-first.Side * first.Distance:G4} at t = {first.Time:G6}, which is more than its boundary, so the funnel cannot hold there. Allow time for it: settle = {TightRule.RoundUp(time):G3} should do.");
    }
}
