using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>A chain, with what its rule found.</summary>
/// <param name="Chain">The chain.</param>
/// <param name="Rule">Its gains, funnels and conditions.</param>
/// <param name="Problem">What the rule started from; null for a limit.</param>
internal sealed record DesignedChain(Chain Chain, FunnelDesign Rule, DesignProblem? Problem);

/// <summary>Gives each promise its chains: one for each group of its variables that share a relative degree.</summary>
/// <param name="study">The plant.</param>
/// <param name="calmness">The bandwidth that noise allows.</param>
/// <param name="start">For each output, its value and derivatives at the start.</param>
internal sealed class ChainDesign(PlantStudy study, Calmness calmness, Matrix start)
{
    /// <summary>The fastest rate of a chain times the shift. It stays well below that of the sampling.</summary>
    private const double FastestRate = 0.3;

    /// <summary>A limit's cost begins this share of its half width, or of its distance at the start, before a side.</summary>
    private const double ZoneShare = 0.1;

    private readonly ControlTask task = study.Task;
    private readonly FunnelMpcOptions options = study.Task.Options;

    /// <exception cref="FmpcException">The start is outside the funnel, or a given value breaks a condition.</exception>
    public DesignedChain[] Of(Promise promise, BoundarySamples? boundary) =>
        boundary is null ? [Limit(promise.Bands[0])] : Funnel(promise, boundary);

    /// <summary>
    /// With a bound on a rate no chain can be kept by force, and a slow one would forbid manoeuvres that keep the
    /// promise. So where the horizon is long enough to plan the braking, the chain is made so fast that it is nearly
    /// the variable itself.
    /// </summary>
    private bool IsBrakedByHorizon => task.Actuators.HasRates && options.Horizon is null;

    private int DegreeOf(Band band) => Math.Max(1, study.Degrees[band.Output]);

    /// <summary>
    /// Groups share a boundary by shares s with Σ s² = 1. Each gets what it needs at the start, and its part of the
    /// rest.
    /// </summary>
    private DesignedChain[] Funnel(Promise promise, BoundarySamples boundary)
    {
        Band[][] groups = [.. promise.Bands.Select(band => band with { Aim = band.Aim!.WithSmoothness(DegreeOf(band)) })
            .GroupBy(band => study.Degrees[band.Output]).Select(group => group.ToArray())];
        Matrix[] errors = [.. groups.Select(InitialError)];
        double width = boundary.AtStart([1]), distance = Dense.Norm([.. errors.Select(error => Dense.Norm(error[0]))]);
        Check.That(distance < width || options.Settle is not null, nameof(options.Boundary),
            $"The start is outside the funnel: the error of {promise.Name} is {distance:G6} and the boundary {width:G6}. Give it time to settle, widen the funnel at t = 0, for example by adding {2 * distance:G3}*exp(-t), or start nearer to the reference.");
        if (distance >= width)
        {
            // That is a change of set point, which the chains are not fitted to.
            Array.ForEach(errors, error => error.Clear());
            distance = 0;
        }

        return [.. groups.Zip(errors, (bands, error) =>
        {
            double spare = (1 - Math.Pow(distance / width, 2)) * bands.Length / promise.Bands.Length;
            double share = Math.Sqrt(Math.Pow(Dense.Norm(error[0]) / width, 2) + spare);
            return Group(bands, groups.Length == 1 ? boundary : new(new FilteredSignal(boundary.Signal, [share]), task,
                error.Rows), error);
        })];
    }

    private DesignedChain Group(Band[] bands, BoundarySamples boundary, Matrix error)
    {
        var problem = new DesignProblem(options with { Gains = options.Gains?.Take(error.Rows - 1).ToArray() },
            boundary, error, Rate(bands, boundary));
        FunnelDesign rule = options.Design == DesignRule.Theorem
            ? TheoremRule.Apply(problem)
            : TightRule.Apply(problem);
        double[] polynomial = options.Scheme == Scheme.Original ? [1] : Polynomials.FromGains(rule.Gains);
        var chain = new Chain(PromiseRank.Funnel, bands, polynomial)
        {
            Theta = options.Scheme == Scheme.Original ? boundary.Signal : rule.Theta,
            Unit = polynomial[0] * boundary.Narrowest,
            HasFeedthrough = study.Degrees[bands[0].Output] == 0,
        };
        return new(chain, rule, problem);
    }

    /// <summary>
    /// In the time 1/rate the full input moves the outputs across the narrowest funnel: by the input gain, or as tried
    /// on the model where that gain says too little. Noise lowers the rate, and a short time to settle raises it.
    /// </summary>
    private double Rate(Band[] bands, BoundarySamples boundary)
    {
        int r = DegreeOf(bands[0]);
        double rate = 0;
        if (study.Plant.InverseGain is { } inverse
            && bands.All(band => study.Degrees[band.Output] == study.Point.Responses[band.Output].Degree))
        {
            Matrix effort = Matrix.Build(inverse.Rows, bands.Length, (j, i) =>
                inverse[j, bands[i].Output] * bands[i].Scale / task.Actuators.Range[j]);
            rate = Math.Pow(MatrixFunctions.SpectralNorm(effort) * boundary.Narrowest, -1.0 / r);
        }

        if (rate == 0 || options.Horizon is null)
        {
            double tried =
                bands.Min(band => Reach.RateOf(study.Reach.TimeTo(band.Output, boundary.Narrowest * band.Scale), r));
            rate = tried > 2 * rate ? tried : rate;
        }

        rate = IsBrakedByHorizon
            ? 1 / task.Shift
            : Math.Min(Math.Min(rate, FastestRate / task.Shift), calmness.NoiseRate);
        return options.Settle is double settle ? Math.Max(rate, Math.Min(10 * (r - 1) / settle, 1 / task.Shift)) : rate;
    }

    /// <summary>
    /// The scaled errors and their first r − 1 derivatives at the start, once the references have proved finite over
    /// the run.
    /// </summary>
    private Matrix InitialError(Band[] bands)
    {
        const int Samples = 500;
        int r = DegreeOf(bands[0]);
        var references = new Matrix(bands.Length, r);
        foreach ((int i, Band band) in bands.Index())
        {
            foreach (double time in Enumerable.Range(0, Samples + 1).Append(0)
                .Select(k => task.StartTime + (task.Duration * k / Samples)))
            {
                band.Aim!.Evaluate(time, references[i]);
                Check.That(Dense.IsFinite(references[i]), nameof(options.Reference),
                    $"The reference, or one of the {r - 1} derivative(s) that the plant needs of it, is not finite at t = {time:G6}. Use a reference that is defined and smooth over the whole run.");
            }
        }

        return Matrix.Build(r, bands.Length, (order, i) =>
            (start[bands[i].Output, order] - references[i, order]) / bands[i].Scale);
    }

    /// <summary>A given horizon may be short, so there the chain alone must brake in time.</summary>
    private DesignedChain Limit(Band band)
    {
        int r = DegreeOf(band);
        (double Below, double Above) zone = (Zone(band, band.Min), Zone(band, band.Max));
        double unit = Math.Max(zone.Below, zone.Above), distance = options.Horizon is null ? unit : unit / ZoneShare;
        double gain = TightRule.RoundUp(
            Math.Min(FastestRate / task.Shift, Reach.RateOf(study.Reach.TimeTo(band.Output, distance), r)));
        double[] gains = [.. Enumerable.Repeat(gain, r - 1)], polynomial = Polynomials.FromGains(gains);
        var chain = new Chain(PromiseRank.Limit, [band], polynomial)
        {
            Zone = zone,
            Unit = polynomial[0] * unit,
            HasFeedthrough = study.Degrees[band.Output] == 0,
        };
        return new(chain, new(options.Design, gains, [Signal.Constant(double.PositiveInfinity)], "none",
            [.. StartConditions(band, gains)]), null);
    }

    /// <summary>
    /// The zone is the margin that a plan keeps when it is not pressed. So it is wider than the noise, and narrow
    /// beside a funnel.
    /// </summary>
    private double Zone(Band band, Signal? side)
    {
        if (side is null)
        {
            return 0;
        }

        int output = band.Output;
        double half = study.HalfWidth(band), quick = study.Reach.Within(output, 4 * task.Shift),
            value = Math.Abs(study.Point.Outputs[output]);

        // A live side may start far away, as a way of saying that there is none yet.
        double distance =
            Math.Min(study.Distance(band, side), side is LiveSignal ? Math.Max(value, quick) : double.PositiveInfinity);
        double zone =
            ZoneShare * Math.Min(half, Math.Max(distance, Math.Min(0.2 * quick, study.Response.OutputWidths[output])));
        zone = output < task.Tracked ? Math.Min(zone, study.Response.OutputWidths[output] / 2) : zone;
        double noise = task.OutputMeasurements[output] is >= 0 and int at ? task.Noise[at] : 0;
        return Math.Max(zone > 0 ? zone : ZoneShare * study.Response.OutputWidths[output],
            Math.Min(4 * noise, half / 2));
    }

    /// <summary>The distance to each side, and each longer chain of it, must not start negative.</summary>
    private IEnumerable<DesignCondition> StartConditions(Band band, double[] gains)
    {
        foreach ((Signal? side, double sign, string name) in new[] { (band.Min, -1.0, "min"), (band.Max, 1.0, "max") })
        {
            double[] distance = new double[gains.Length + 1];
            side?.Evaluate(task.StartTime, distance);
            Dense.AddScaled(distance, -1, start[band.Output][..distance.Length]);
            for (int order = 0; side is not null && order <= gains.Length; order++)
            {
                yield return new($"distance {order + 1} to its {name} at the start ≥ 0",
                    sign * Dense.Dot(Polynomials.FromGains(gains.Take(order)), distance), 0);
            }
        }
    }
}
