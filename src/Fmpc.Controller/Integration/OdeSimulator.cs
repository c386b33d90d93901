using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Integration;

/// <summary>
/// Integrates a model. It halves the step where the error is too large or the model fails, and turns to the stiff
/// method where stability, not accuracy, limits the explicit one.
/// </summary>
internal sealed class OdeSimulator : Simulator
{
    /// <summary>
    /// At this level a finite step is taken whatever its error: a kink that has no event cannot be resolved.
    /// </summary>
    private const int MaxLevel = 10;
    private const int MaxStiffLevel = 24;
    private const double Hopeless = 1e6;

    /// <summary>
    /// A failure may cost a new instance of an FMU. So a prediction gives up after as many as it takes to rule out
    /// stiffness, and only a run that has no other plan to turn to, or the stiff method, gets the spare ones.
    /// </summary>
    private const int MaxFailures = 4, SpareFailures = 8;
    private const int MaxSteps = 4 << MaxLevel;

    private readonly IOdeModel model;
    private readonly RungeKutta explicitMethod;
    private readonly Rosenbrock stiffMethod;
    private readonly InnerNodes inner;
    private readonly EventLocator? events;
    private readonly double[] slope;
    private readonly int outputCount;

    /// <summary>
    /// The level of the next step. The stiff method's are not equal: they are short where a jump of the input has woken
    /// fast modes.
    /// </summary>
    private int level;
    private int failuresLeft;
    private double largestError;
    private bool wasOneStep;

    /// <param name="model">The model.</param>
    /// <param name="at">Its slopes at the start, if they are known.</param>
    public OdeSimulator(IOdeModel model, Linearization? at = null)
        : base(model as IHybridModel)
    {
        this.model = model;
        outputCount = model.OutputCount;
        explicitMethod = new(model);
        stiffMethod = new(model, at?.StateSparsity);
        inner = new(model, explicitMethod, at?.Entries.Block(at.StateCount, 0, outputCount, at.StateCount));
        events = model is IHybridModel hybrid ? new(hybrid) : null;
        slope = new double[model.InitialState.Length];
        Tolerance = [.. model.StateNominals.ToArray().Select(nominal => 1e-9 * nominal)];
        Quarters = new(3, slope.Length);
    }

    /// <summary>The error allowed in each state in one step, beside <see cref="RelativeTolerance"/>.</summary>
    public double[] Tolerance { get; }

    public double RelativeTolerance { get; set; } = 1e-7;

    /// <summary>A factor on both tolerances.</summary>
    public double Leeway { get; set; } = 1;

    /// <summary>Whether explicit steps may grow within a run too. The resolution then says how short they start.</summary>
    public bool LetsStepsGrow { get; set; }

    /// <summary>
    /// The state after each of the first three quarters of the last run that had outputs, where those are nodes.
    /// </summary>
    public Matrix Quarters { get; }

    public override double DifferenceStep => 1e-3;

    /// <summary>
    /// Whether the outputs of the last run, which went from one state to another, changed as linear ones do.
    /// </summary>
    public bool HadLinearOutputs(ReadOnlySpan<double> from, ReadOnlySpan<double> to, ReadOnlySpan<double> outputs) =>
        wasOneStep ? inner.WereLinear : inner.AreLinear(from, outputs[..outputCount], to, outputs[^outputCount..]);

    public override bool Run(
        double time, double duration, Span<double> state, ReadOnlySpan<double> input, int intervals,
        Span<double> outputs,
        ref Resolution resolution)
    {
        int count = outputs.IsEmpty ? 0 : outputCount;
        stiffMethod.ForgetJacobian();
        failuresLeft = MaxFailures + (count == 0 ? SpareFailures : 0);
        largestError = 0;
        level = resolution.Stiff ? 0 : Math.Max(resolution.Level, 0);
        if (events?.Settle(time, state, input) == false || !model.Evaluate(time, state, input, slope, outputs[..count]))
        {
            return false;
        }

        double interval = duration / intervals;
        for (int node = 0, quarter = 1; node < intervals;)
        {
            int span = resolution is { Stiff: false, Level: < 0 } && events is null
                ? Math.Min(1 << -resolution.Level, intervals & -intervals)
                : 1;
            double now = time + (node * interval);
            if (span > 1 && !TryStride(now, span * interval, state, input, ref resolution))
            {
                continue;
            }

            // With outputs, such steps are taken only on four intervals, so each node ends a quarter.
            if (span > 1 && count > 0 && !inner.Fill(now, span * interval, state, slope, input,
                Quarters.Block(node, 0, span - 1, state.Length), outputs[(node * count)..]))
            {
                return false;
            }

            StepMethod? method =
                span > 1 ? Accept(explicitMethod, state) : Cross(now, interval, state, input, ref resolution);
            if (method is null)
            {
                return false;
            }

            node += span;
            quarter += span - 1;
            wasOneStep = span == intervals && span > 1;
            Dense.Copy(method.EndOutputs.AsSpan(0, count), outputs[(node * count)..]);
            if (count > 0 && node < intervals && 4 * node == quarter * intervals)
            {
                Dense.Copy(state, Quarters[quarter++ - 1]);
            }
        }

        resolution.TooFine = largestError < 1.0 / 32;
        return Dense.IsFinite(outputs);
    }

    /// <summary>
    /// Takes one explicit step across several nodes. If that is not accurate enough, it refines and returns false.
    /// </summary>
    private bool TryStride(
        double time, double step, ReadOnlySpan<double> state, ReadOnlySpan<double> input, ref Resolution resolution)
    {
        Work++;
        double error = explicitMethod.Step(time, step, state, slope, input)
            ? ErrorRatio(explicitMethod, state)
            : double.NaN;
        if (error <= 1)
        {
            largestError = error > largestError ? error : largestError;
            return true;
        }

        resolution.Level = error < 16 ? resolution.Level + 1 : 0;
        return false;
    }

    private StepMethod Accept(StepMethod method, Span<double> state)
    {
        Dense.Copy(method.End, state);
        Dense.Copy(method.EndSlope, slope);
        return method;
    }

    /// <summary>
    /// Steps from one node to the next. Returns the method that took the last step, or null if the model fails.
    /// </summary>
    private StepMethod? Cross(
        double time, double interval, Span<double> state, ReadOnlySpan<double> input, ref Resolution resolution)
    {
        const int Whole = 1 << MaxStiffLevel;
        StepMethod? method = null;
        for (int position = 0, steps = 0; position < Whole; steps++)
        {
            // A step starts at a multiple of its own length, so the last one ends on the node.
            int stride = Math.Min(Whole >> level, position == 0 ? Whole : position & -position);
            double now = time + (interval * position / Whole), step = interval * stride / Whole;
            method = resolution.Stiff ? stiffMethod : explicitMethod;
            Work++;
            double error = method.Step(now, events?.Reach(now, step) ?? step, state, slope, input)
                ? ErrorRatio(method, state)
                : double.NaN;
            if (steps > MaxSteps || (double.IsNaN(error) && --failuresLeft < (resolution.Stiff ? -SpareFailures : 0)))
            {
                return null;
            }

            if (!(error <= 1) && Refine(ref resolution, now, step, state, input))
            {
                continue;
            }

            if (!(error < Hopeless) || events?.Finish(method, now, step, state, slope, input) == false)
            {
                return null;
            }

            Accept(method, state);
            largestError = error > largestError && level >= resolution.Level ? error : largestError;
            position += stride;
            level -= level > 0 && stride == Whole >> level
                && error < (resolution.Stiff ? 0.1 : LetsStepsGrow ? 0.04 : 0) ? 1 : 0;
        }

        return method;
    }

    /// <summary>The last step's error as a share of the tolerance; NaN if the step is not finite.</summary>
    private double ErrorRatio(StepMethod method, ReadOnlySpan<double> state)
    {
        double[] end = method.End, error = method.Error, tolerance = Tolerance;
        double largest = 0, sum = 0, relative = RelativeTolerance;
        for (int i = 0; i < state.Length; i++)
        {
            // A share of the move is allowed too, so that a state that passes through zero needs no finer step there.
            double size = Math.Abs(state[i]) + (100 * Math.Abs(end[i] - state[i]));
            double ratio = Math.Abs(error[i]) / (tolerance[i] + (relative * size));
            largest = double.MaxNative(ratio, largest);
            sum += ratio;
        }

        return double.IsFinite(sum) ? largest / Leeway : double.NaN;
    }

    private bool Refine(ref Resolution resolution, double time, double step, ReadOnlySpan<double> state,
        ReadOnlySpan<double> input)
    {
        if (resolution.Stiff)
        {
            bool canRefine = level < MaxStiffLevel;
            level = Math.Min(level + (level < 2 ? 1 : 2), MaxStiffLevel);
            return canRefine;
        }

        if (level >= 2 && level >= resolution.Level && FastestRate(time, state, input) * step > 2.5)
        {
            resolution = new(0, Stiff: true, false);
            level = 0;
            return true;
        }

        if (level == MaxLevel)
        {
            return false;
        }

        resolution.Level = Math.Max(resolution.Level, ++level);
        return true;
    }

    /// <summary>The spectral radius of ∂f/∂x, by power iteration on differences.</summary>
    private double FastestRate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        const int Rounds = 12, WarmUp = 4;
        double[] direction = stiffMethod.Error, point = stiffMethod.End, moved = stiffMethod.EndSlope;
        double logarithm = 0;
        for (int i = 0; i < direction.Length; i++)
        {
            direction[i] = Math.Cos(i * i);
        }

        for (int round = 0; round < Rounds; round++)
        {
            for (int i = 0; i < direction.Length; i++)
            {
                point[i] = state[i] + (direction[i] * Unit(i, state));
            }

            if (!model.Evaluate(time, point, input, moved, default))
            {
                return 0;
            }

            for (int i = 0; i < direction.Length; i++)
            {
                direction[i] = (moved[i] - slope[i]) / Unit(i, state);
            }

            double growth = Dense.MaxAbs(direction);
            if (!(growth > 0 && double.IsFinite(growth)))
            {
                return 0;
            }

            Dense.Scale(direction, 1 / growth);
            logarithm += round < WarmUp ? 0 : Math.Log(growth);
        }

        return Math.Exp(logarithm / (Rounds - WarmUp));
    }

    private double Unit(int i, ReadOnlySpan<double> state) => Tolerance[i] + (1e-6 * Math.Abs(state[i]));
}
