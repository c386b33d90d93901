using System.Diagnostics;
using Fmpc.Controller;
using Fmpc.FmuBridge.Prediction;
using MathNet.Numerics.LinearAlgebra;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>
/// A channel's open-loop response to small steps, at times that grow by √2, and the time scales that show in it. The response starts
/// as t^r. On logarithmic axes it bends wherever a time constant takes effect, until it is flat or runs away.
/// </summary>
internal sealed class OpenLoopResponse
{
    private const double Bend = 0.4;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    private readonly List<(double Time, Vector<double> Drift, Matrix<double> Gain)> points = [];

    /// <summary>Tries the plant, with steps that it sizes so that they are neither lost in rounding nor leave the linear range.</summary>
    /// <param name="survey">Opens the plant.</param>
    /// <param name="channel">A channel to which the method applies.</param>
    /// <param name="input">The input to step from.</param>
    /// <param name="outputSizes">For each output, a change that is not small.</param>
    public OpenLoopResponse(PlantSurvey survey, Channel channel, double[] input, double[] outputSizes)
    {
        double[] steps = [.. channel.Inputs.Select((variable, i) =>
            (input[i] >= variable.Max ? -1e-3 : 1e-3) * (variable.Span ?? Math.Max(Math.Abs(input[i]), 1)))];
        for (int round = 0; round < 4; round++)
        {
            Measure(survey, channel, input, steps);
            double[] effects = [.. steps.Select((step, j) => points.Count == 0 ? double.PositiveInfinity
                : outputSizes.Select((size, i) => Math.Abs(At(Slow ?? points[^1].Time).Gain[i, j] * step / size)).Max())];
            if (effects.All(effect => effect is > 1e-5 and < 0.1) || (Fast is null && points.Count > 0 && effects.All(effect => effect > 1e-5)))
            {
                break;
            }

            steps = [.. steps.Zip(effects, (step, effect) => step * Math.Clamp(0.01 / effect, 1e-3, 1e4))];
        }
    }

    /// <summary>The time of the first bend; null for a chain of integrators.</summary>
    public double? Fast { get; private set; }

    /// <summary>The time of the last bend.</summary>
    public double? Slow { get; private set; }

    public bool IsEmpty => points.Count == 0;

    /// <summary>How far an output has moved by itself, at most, until a time.</summary>
    public double DriftUntil(double time, int output) =>
        points.Where(point => point.Time <= time).Select(point => Math.Abs(point.Drift[output])).Append(0).Max();

    /// <summary>
    /// At the recorded time nearest to a given one: how far the outputs move by themselves, and by how much more for each unit of input.
    /// </summary>
    public (double Time, Vector<double> Drift, Matrix<double> Gain) At(double time) =>
        points.MinBy(point => Math.Abs(Math.Log(point.Time / time)));

    /// <summary>From far below the fastest pole to past the slowest. Without poles, over all that is plausible.</summary>
    private static (double First, double Last) Span(FmuModel model, Channel channel)
    {
        double[] rates = [.. channel.Analysis.Poles?.Select(pole => pole.Magnitude).Where(rate => rate > 1e-9) ?? []];
        if (model is ISteppedModel && model.Instance.Capabilities.Grid is double step)
        {
            return (step, 1e5 * step);
        }

        return rates.Length > 0 ? (1e-3 / rates.Max(), 20 / rates.Min()) : (1e-7, 1e6);
    }

    private void Measure(PlantSurvey survey, Channel channel, double[] input, double[] steps)
    {
        points.Clear();
        (Fast, Slow) = (null, null);
        var runs = new List<Run>();
        try
        {
            for (int j = -1; j < steps.Length; j++)
            {
                runs.Add(new Run(survey.Open(channel.Inputs, channel.Outputs), survey.StartTime,
                    [.. input.Select((value, i) => i == j ? value + steps[i] : value)]));
            }

            Follow(runs, steps, channel);
        }
        finally
        {
            runs.ForEach(run => run.Model.Dispose());
        }
    }

    private void Follow(List<Run> runs, double[] steps, Channel channel)
    {
        (double first, double last) = Span(runs[0].Model, channel);
        Vector<double> start = Vector<double>.Build.DenseOfEnumerable(channel.Analysis.Outputs);
        int level = channel.Analysis.RelativeDegree;

        // A solver with short steps takes for ever to show that nothing more happens.
        long began = Stopwatch.GetTimestamp();
        for (double time = first; time < last && (points.Count < 10 || Stopwatch.GetElapsedTime(began) < Patience); time *= Math.Sqrt(2))
        {
            if (!runs.TrueForAll(run => run.Advance(time)))
            {
                // A plant that leaves its range by itself has a time scale too.
                (Fast, Slow) = (Fast ?? time / 4, Slow ?? time / 4);
                return;
            }

            Vector<double> free = runs[0].Outputs;
            Matrix<double> change = Matrix<double>.Build.DenseOfColumnVectors(runs.Skip(1).Select(run => run.Outputs - free));
            if (points.Count == 0 && Enumerable.Range(0, free.Count).Any(i => change.Row(i).AbsoluteMaximum() <= 1e-12 * Math.Abs(free[i])))
            {
                continue;
            }

            points.Add((time, free - start, change * Matrix<double>.Build.DenseOfDiagonalArray([.. steps.Select(step => 1 / step)])));

            // The first points may show an FMU's own solver step rather than the plant.
            if (points.Count <= 7 || level == 0)
            {
                continue;
            }

            double[] slopes = [.. points[^1].Gain.RowNorms(2).Zip(points[^2].Gain.RowNorms(2), (now, before) => 2 * Math.Log2(now / before))];
            bool runsAway = slopes.Max() > channel.Analysis.RelativeDegree + Bend;
            while (level > 0 && (runsAway || slopes.Min() < level - Bend))
            {
                (Fast, Slow, level) = (Fast ?? time, time, level - 1);
                last = Math.Min(last, time * (runsAway ? 1 : level == 0 ? 6 : 1e5));
            }
        }
    }

    /// <summary>One open-loop run under a constant input.</summary>
    private sealed class Run(FmuModel model, double start, double[] input)
    {
        private readonly ModelSimulation simulation = new(model, start);
        private readonly double[] outputs = new double[model.OutputCount];

        public FmuModel Model => model;

        public Vector<double> Outputs => Vector<double>.Build.DenseOfArray(outputs);

        /// <summary>Takes several steps, because a co-simulation may take a single Euler step in each.</summary>
        public bool Advance(double elapsed)
        {
            const int Steps = 8;
            double from = simulation.Time, until = start + elapsed;
            return Enumerable.Range(1, Steps).All(k => simulation.Advance(from + ((until - from) * k / Steps), input))
                && (model is IOdeModel ode
                    ? ode.Evaluate(simulation.Time, simulation.State, input, [], outputs)
                    : ((ISteppedModel)model).ReadOutputs(outputs));
        }
    }
}
