using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// How a finished model does on data that it has not seen, for one output. It is simulated from the inputs alone.
/// </summary>
internal sealed class OutputCheck
{
    /// <summary>A model must explain at least this share of the variance that is left without any input.</summary>
    private const double LeastExplained = 0.5, LeastFitOfExperiments = 0.5;

    private readonly Dataset data;
    private readonly LinearModel model;

    /// <param name="whole">The model, with all inputs of the data.</param>
    /// <param name="row">The output's position in the model.</param>
    /// <param name="found">The output's search.</param>
    public OutputCheck(LinearModel whole, int row, OutputModel found)
    {
        data = found.Problem.Data;
        model = whole.Part([.. Enumerable.Range(0, whole.Inputs.Count)], [row]);
        Output = found.Output;
        double[][] forced = [.. data.Unused.Select(recording => Simulate(recording, null))];
        Simulated = data.IsLog
            ? [.. data.Unused.Zip(forced, (recording, known) => FromBestStart(recording, known, default, false))]
            : forced;
        Fit = 1 - Math.Sqrt(Share(Simulated, default));
        if (data.IsLog)
        {
            // A wandering load hides what the inputs do, except in the filtered errors.
            Explained =
                new[] { default, found.Problem.Noise }.Max(filter => 1 - (Left(forced, filter) / Left(null, filter)));
        }
        else
        {
            Recording longest = data.Undisturbed.MaxBy(recording => recording.Duration)!;
            OwnDrift = longest.Outputs[Output].Peak();
            MissedDrift = Simulate(longest, model.Start).Minus(longest.Outputs[Output]).Peak();
        }
    }

    /// <summary>The output's position in the data.</summary>
    public int Output { get; }

    /// <summary>The model's output for each unused recording.</summary>
    public double[][] Simulated { get; }

    /// <summary>Those recordings.</summary>
    public Recording[] Unused => data.Unused;

    /// <summary>1 − ‖y − ŷ‖/‖y − mean‖. Noise in y lowers it too.</summary>
    public double Fit { get; }

    /// <summary>
    /// For a log: the share of the variance that the inputs explain, of what the best start and offset leave.
    /// </summary>
    public double Explained { get; }

    /// <summary>For experiments: how far the output moves with no input moved.</summary>
    public double OwnDrift { get; }

    /// <summary>How far the model is off in that run.</summary>
    public double MissedDrift { get; }

    public bool IsSupported => data.IsLog ? Explained >= LeastExplained : Fit >= LeastFitOfExperiments;

    /// <summary>The root mean square of y − ŷ.</summary>
    public double Error => Math.Sqrt(Errors(Simulated, default).SelectMany(errors => errors).ToArray().MeanSquare());

    /// <param name="recording">The inputs.</param>
    /// <param name="start">Null for the answer to the inputs alone in an experiment, and for the state 0 in a log.</param>
    private double[] Simulate(Recording recording, Vector<double>? start)
    {
        bool isDifference = !data.IsLog && start is null;
        double[] delays = [.. model.Inputs.Select(input => input.DeadTime)];
        double[] output = Series.Constant(
            isDifference ? 0 : model.Outputs[0].WorkingPoint - data.Outputs[Output].WorkingPoint, recording.Count);
        if (model.StateCount > 0)
        {
            double[][] states = new SampledSystem(model.A, recording.Step)
                .Response(model.B, recording, delays, start
                    ?? (0 * model.Drift), isDifference ? 0 * model.Drift : model.Drift);
            output.Add(1, states.Combined(model.C.Row(0)));
        }

        foreach ((int j, double[]? input) in recording.Inputs.Index().Where(input => input.Item is not null))
        {
            output.Add(model.D[0, j], SampledSystem.Felt(input!, delays[j] / recording.Step, !data.IsLog));
        }

        return output;
    }

    /// <summary>
    /// Adds the free response that fits best, since nobody knows the state in which the unused part of a log begins.
    /// </summary>
    private double[] FromBestStart(Recording recording, double[] known, NoiseFilter filter, bool withOffset)
    {
        var target = new Target(recording, Output, filter);
        if (target.Samples.Length == 0)
        {
            return known;
        }

        double[][] free = model.StateCount == 0
            ? []
            : new SampledSystem(model.A.Transpose(), recording.Step)
                .Free(model.C.Row(0), recording.Count - target.FirstRow);
        double[][] parts = [Series.Constant(withOffset ? 1 : 0, recording.Count),
            .. free.Select(part => (double[])[.. new double[target.FirstRow], .. part])];
        var regression = new Regression(parts.Length);
        regression.Add(target.Samples.Minus(target.See(known)), parts.Select((part, k) => target.Term(k, part)));
        double[] simulated = parts.Combined(regression.Solve());
        simulated.Add(1, known);
        return simulated;
    }

    /// <summary>What is left of a log after the best start and offset, with or without the answer to the inputs.</summary>
    private double Left(double[][]? forced, NoiseFilter filter) => Share(
        [.. data.Unused.Select((recording, i) =>
            FromBestStart(recording, forced?[i] ?? new double[recording.Count], filter, true))],
        filter);

    private IEnumerable<double[]> Errors(double[][] simulated, NoiseFilter filter) =>
        data.Unused.Select(recording => new Target(recording, Output, filter))
            .Zip(simulated, (target, y) => target.Samples.Minus(target.See(y)));

    /// <summary>
    /// The squared errors over the variance. Experiments count alike, and the parts of a log by their size.
    /// </summary>
    private double Share(double[][] simulated, NoiseFilter filter)
    {
        double errors = 0, variance = 1e-300;
        foreach ((Recording recording, double[] residual) in data.Unused.Zip(Errors(simulated, filter)))
        {
            double spread = new Target(recording, Output, filter).Spread;
            double weight = data.IsLog
                ? residual.Length
                : 1 / (spread + Math.Pow(30 * data.Resolution[Output], 2) + 1e-300);
            errors += weight * residual.MeanSquare();
            variance += weight * spread;
        }

        return errors / variance is double share && double.IsFinite(share) && variance > 1e-300 ? share : 1;
    }
}
