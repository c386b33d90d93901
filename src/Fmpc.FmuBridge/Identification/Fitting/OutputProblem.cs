using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>A shape with the numerators that suit it best.</summary>
/// <param name="Shape">The shape.</param>
/// <param name="Solution">The unknowns, which <see cref="Unknowns"/> lays out.</param>
/// <param name="Errors">What is left of all targets, weighted.</param>
/// <param name="Score">The information criterion. Lower is better.</param>
internal sealed record ShapeFit(Shape Shape, double[] Solution, double[] Errors, double Score)
{
    public double Cost { get; } = Series.Dot(Errors, Errors);
}

/// <summary>
/// The positions of the linear unknowns: each input's feedthrough and numerator, the level, and each recording's start.
/// </summary>
internal readonly record struct Unknowns(int Order, int Inputs)
{
    /// <summary>The offset of the output; with an integrator, its drift.</summary>
    public int Level => Inputs * (Order + 1);

    /// <summary>The weight of an input's term of a relative degree.</summary>
    public int Numerator(int input, int degree) => (input * (Order + 1)) + degree;

    public int Start(int recording, int state) => Level + 1 + (recording * Order) + state;
}

/// <summary>
/// Fits shapes to one output, by the error of its simulation, and says how well each is borne out. Immutable.
/// </summary>
internal sealed class OutputProblem
{
    /// <summary>An error of this share of the output's movement is not worth another state.</summary>
    private const double CloseEnough = 3e-3;

    /// <summary>Errors that are not noise count as this many independent samples of a recording.</summary>
    private const double FewestIndependent = 60;

    /// <summary>
    /// Feedback and a logger's timing both look like feedthrough, so in a log it must explain a good share of the
    /// error.
    /// </summary>
    private const double FeedthroughShare = 0.4;

    /// <summary>
    /// A slow swing can mimic a load or a changing gain for a while, so an oscillation must explain this share of the
    /// error.
    /// </summary>
    private const double OscillationShare = 0.25;

    /// <summary>
    /// And no error is quite as it is modelled, so every state must explain this share: more where the errors hold no
    /// noise.
    /// </summary>
    private const double StateShare = 0.02, StateShareWithoutNoise = 0.2;

    private const double SolverError = 0.05;
    private const int FewSteps = 12;

    private readonly int output;
    private readonly double smoothness;

    public OutputProblem(Dataset data, int output, DelayRange[] delays, NoiseFilter noise = default,
        double smoothness = 1)
    {
        Data = data;
        Delays = delays;
        Noise = noise;
        this.output = output;
        this.smoothness = smoothness;
        Targets = [.. data.Used.Select(recording =>
            data.IsLog ? new Target(recording, output, noise) : Target.Levelled(recording, output))
            .Where(target => target.Samples.Length > 1)];
    }

    public Dataset Data { get; }

    public DelayRange[] Delays { get; }

    public Target[] Targets { get; }

    public NoiseFilter Noise { get; }

    /// <summary>
    /// For a log in one piece: whether the plant is taken to be steady under the first inputs, and not in an unknown
    /// state.
    /// </summary>
    public bool StartsAtRest { get; init; }

    /// <summary>Whether the inputs move so seldom that an unknown start could stand in for their effect.</summary>
    public bool HasFewSteps => Data.IsLog && Targets is [{ } only] && Enumerable.Range(0, Delays.Length)
        .Any(j => !Data.Inputs[j].IsDisturbance
            && only.Recording.Inputs[j]!.Changes().Count(change => change != 0) <= FewSteps);

    /// <summary>The number of independent samples. A score rises by this much when the squared errors grow e-fold.</summary>
    public double Evidence => Targets.Sum(Independent);

    /// <summary>Whether the output moves while an input does: in an experiment, while only that one does.</summary>
    public bool MayFeel(int input) => Targets.Any(target => Moves(target) && target.Recording.Inputs[input] is not null
        && (Data.IsLog || target.Recording.Inputs.Count(samples => samples is not null) == 1));

    /// <summary>A time that no time constant exceeds, if the output was seen to settle.</summary>
    public double? SettlesWithin => Data.SettlingTimes.ElementAtOrDefault(output);

    /// <summary>Whether a fit's errors are too small to matter.</summary>
    public bool IsExact(ShapeFit fit) =>
        fit.Cost <= CloseEnough * CloseEnough * Targets.Sum(target => target.Samples.Length) / 4;

    /// <summary>
    /// Whether a fit of experiments is worse than another by no more than an FMU's own solver may be off. The lag of an
    /// Euler step would otherwise become a zero, and an unstable one.
    /// </summary>
    public bool HardlyDiffer(ShapeFit fit, ShapeFit worse) =>
        !Data.IsLog && worse.Cost - fit.Cost <= SolverError * SolverError * Targets[0].Samples.Length;

    public ShapeFit Fit(Shape shape)
    {
        Regression regression = Equations(shape, Targets);
        double[] solution = regression.Solve();
        double[][] residuals = regression.Residuals(solution);
        double score = Score(residuals, shape.ParameterCount
            + (Data.IsLog && !StartsAtRest ? shape.Order * Targets.Length : 0)) + (Doubt(shape) * Evidence);
        double[] errors = new double[residuals.Sum(residual => residual.Length)];
        int row = 0;
        foreach ((Target target, double[] residual) in Targets.Zip(residuals))
        {
            double weight = Weight(target);
            foreach (double error in residual)
            {
                errors[row++] = weight * error;
            }
        }

        return new ShapeFit(shape, solution, errors, double.IsFinite(score) ? score : double.MaxValue);
    }

    /// <summary>Schwarz's criterion, with a variance for each target.</summary>
    public double Score(double[][] residuals, int parameters) =>
        Targets.Zip(residuals, (target, residual) =>
            Independent(target) * Math.Log(residual.MeanSquare() + Floor(target))).Sum()
        + (parameters * Math.Log(Targets.Sum(target => target.Samples.Length)));

    /// <summary>
    /// Each experiment counts alike, however little it moves the output. So the model is right on every time scale.
    /// </summary>
    public double Weight(Target target) =>
        !Moves(target) ? 0 : 1 / Math.Sqrt(Data.IsLog ? Targets.Max(any => any.Spread) : target.Spread);

    /// <summary>For a log: the mean of what a model's output leaves. The noise filter hides it from the fit.</summary>
    public double MeanError(Func<Recording, double[]> simulate) =>
        Targets.Select(target => new Target(target.Recording, output))
        .SelectMany(plain => plain.Samples.Minus(plain.See(simulate(plain.Recording)))).Average();

    /// <summary>For a log: this problem with the noise and the wandering load that a shape's errors show.</summary>
    public OutputProblem WithNoiseOf(Shape shape)
    {
        if (!Data.IsLog)
        {
            return this;
        }

        Regression plain = Equations(shape, [.. Targets.Select(target => new Target(target.Recording, output))]);
        double[][] residuals = plain.Residuals(Fit(shape).Solution);
        NoiseFilter noise = NoiseFilter.For(residuals);
        double left = Math.Max(residuals.SelectMany(noise.Apply).ToArray().Smoothness(), 0);
        return new OutputProblem(Data, output, Delays, noise, left) { StartsAtRest = StartsAtRest };
    }

    public OutputProblem WithStart(bool isAtRest) =>
        new(Data, output, Delays, Noise, smoothness) { StartsAtRest = isAtRest };

    private double Doubt(Shape shape) => ((Data.IsLog ? StateShare : StateShareWithoutNoise) * shape.Order)
        + (OscillationShare * shape.Poles.Count(pole => pole.Imaginary > Math.Abs(pole.Real)))
        + (Data.IsLog ? FeedthroughShare * shape.Degrees.Count(degree => degree == 0) : 0);

    private bool Moves(Target target) => Math.Sqrt(target.Spread) > Data.Resolution[output];

    private double Floor(Target target) =>
        (CloseEnough * CloseEnough * target.Spread) + Math.Pow(Data.Resolution[output], 2) + 1e-300;

    private double Independent(Target target) => !Moves(target) ? 0
        : Math.Max(target.Samples.Length * (1 - smoothness) / (1 + smoothness),
            Math.Min(FewestIndependent, target.Samples.Length));

    private Regression Equations(Shape shape, Target[] targets)
    {
        var unknowns = new Unknowns(shape.Order, Delays.Length);
        var regression = new Regression(Data.IsLog ? unknowns.Start(targets.Length, 0) : unknowns.Level);
        (Matrix<double> f, Vector<double> g) = shape.Chain(Data.LongestDuration);
        Dictionary<double, SampledSystem> chains = shape.Order == 0
            ? []
            : targets.Select(target => target.Recording.Step).Distinct()
                .ToDictionary(step => step, step => new SampledSystem(f, step));
        foreach ((int index, Target target) in targets.Index())
        {
            SampledSystem? chain = chains.GetValueOrDefault(target.Recording.Step);
            List<Term> terms = [];
            for (int input = 0; input < Delays.Length; input++)
            {
                if (shape.Feels(input) && target.Recording.Inputs[input] is { } samples && Moves(target))
                {
                    samples = StartsAtRest ? samples.Minus(Series.Constant(samples[0], samples.Length)) : samples;
                    double delay = Delays[input].Assumed + shape.Delays[input];
                    double[] felt = shape.Degrees[input] == 0
                        ? SampledSystem.Felt(samples, delay / target.Recording.Step, !Data.IsLog)
                        : [];
                    double[][] byDegree = [felt, .. chain?.Forced(g, samples, delay) ?? []];
                    terms.AddRange(byDegree.Index().Skip(shape.Degrees[input])
                        .Select(term => target.Term(unknowns.Numerator(input, term.Index), term.Item)));
                }
            }

            if (Data.IsLog)
            {
                double[] ones = Series.Constant(1, target.Recording.Count);
                double[][] starts = StartsAtRest || chain is null ? [] : chain.Free(g, ones.Length);
                terms.Add(target.Term(
                    unknowns.Level, shape.Integrators > 0 && !StartsAtRest ? chain!.Forced(g, ones, 0)[^1] : ones));
                terms.AddRange(starts.Select((free, k) => target.Term(unknowns.Start(index, k), free)));
            }

            regression.Add(target.Samples, terms, Weight(target));
        }

        return regression;
    }
}
