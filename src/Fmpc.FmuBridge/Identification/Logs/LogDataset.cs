using Fmpc.Controller;
using static Fmpc.FmuBridge.Identification.Findings;

namespace Fmpc.FmuBridge.Identification;

/// <summary>Makes evenly spaced recordings of a log, and sets a third aside for the check.</summary>
internal static class LogDataset
{
    private const int FewestRows = LogChecks.FewestRows, UsualSamples = 2500, MostSamples = 12_000, MostPauses = 7;

    /// <exception cref="FmpcException">The log is too short, or its inputs do not move, or not apart.</exception>
    public static Dataset Of(LogColumns log)
    {
        LogColumn[] inputs = [.. log.Inputs, .. log.Disturbances.Select(column => column.WithoutSpikes())];
        LogColumn[] outputs = [.. log.Outputs.Select(column => column.WithoutSpikes())];
        List<string> notes = [.. new[] { log.Guess }.OfType<string>()];
        List<string> warnings =
            [.. log.Outputs.Concat(log.Disturbances).Zip(outputs.Concat(inputs.Skip(log.Inputs.Length)))
            .Where(pair => pair.Second.Values.Length < pair.First.Values.Length)
            .Select(pair =>
                $"Left out {pair.First.Values.Length - pair.Second.Values.Length} values of '{pair.First.Name}' that lie far off the rest.")];
        LogChecks.RequireMovement(log.File, inputs, outputs);
        Array.ForEach(log.Inputs, input => LogChecks.RequireExcitation(log.File, input, outputs));

        double rowStep = outputs.Min(column => column.UsualStep);
        (double From, double Until)[] spans = Spans(inputs, outputs, rowStep);
        if (spans.Length == 0)
        {
            throw new FmpcException($"{log.File} has fewer than {FewestRows} rows in a run with all columns filled. Log longer, or faster.");
        }

        int stride = Stride(outputs, spans.Sum(span => span.Until - span.From) / rowStep);
        Recording[] whole =
            [.. spans.Select(span => Resample(span, rowStep, stride, inputs, log.Inputs.Length, outputs))];
        double[][] inputSamples =
            [.. inputs.Select((_, j) => whole.SelectMany(recording => recording.Inputs[j]!).ToArray())];
        ModelSignal[] inputSignals = [.. inputs.Select((column, j) =>
            Signal(column, inputSamples[j]) with { IsDisturbance = j >= log.Inputs.Length })];
        ModelSignal[] outputSignals =
            [.. outputs.Select((column, i) => Signal(column, whole.SelectMany(recording => recording.Outputs[i])))];
        LogChecks.RequireIndependence(log.File, inputs, inputSamples);

        Func<int, bool> isUnused = ChooseUnused(inputSamples, log.Inputs.Length, warnings);
        double step = rowStep * stride;
        notes.Add($"{whole.Sum(recording => recording.Count)} samples of {Number(step)} s{(stride > 1 ? $", each the mean of {stride} rows" : "")}"
            + $"{(whole.Length > 1 ? $", in {whole.Length} parts with pauses between them" : "")}. A third served only the check.");
        DelayRange[] delays = [.. inputs.Select((column, j) => j >= log.Inputs.Length
            ? default
            : new DelayRange(0, column.IsStepped ? -step : 0, whole.Max(recording => recording.Duration) / 5))];
        return new Dataset(log.File, inputSignals, outputSignals, Part(sample => !isUnused(sample)), Part(isUnused))
        {
            Delays = [.. outputs.Select(_ => delays)],
            Resolution = [.. outputs.Select(column => 1e-12 * column.Values.Peak())],
            AreInputsNamed = log.Request.Inputs.Count > 0,
            AreOutputsNamed = log.Request.Outputs.Count > 0,
            Notes = notes,
            Warnings = warnings,
        };

        // Both parts keep all inputs, since an output remembers them.
        Recording[] Part(Func<int, bool> keeps) => [.. whole.Select((recording, r) =>
        {
            int first = whole[..r].Sum(earlier => earlier.Count);
            return recording with
            {
                Inputs = [.. recording.Inputs.Zip(inputSignals, (samples, signal) =>
                    samples!.Select(value => value - signal.WorkingPoint).ToArray())],
                Outputs = [.. recording.Outputs.Zip(outputSignals, (samples, signal) =>
                    samples.Select((value, k) => keeps(first + k) ? value - signal.WorkingPoint : double.NaN)
                        .ToArray())],
            };
        })];
    }

    private static ModelSignal Signal(LogColumn column, IEnumerable<double> samples) => new(column.Name, column.Unit)
    {
        WorkingPoint = Tuning.Rounding.Against(
            samples.Where(double.IsFinite).DefaultIfEmpty().Average(), column.Values.Max() - column.Values.Min()),
        Range = (column.Values.Min(), column.Values.Max()),
    };

    /// <summary>The stretches between the logger's longest pauses. Nobody knows what the inputs did in those.</summary>
    private static (double From, double Until)[] Spans(LogColumn[] inputs, LogColumn[] outputs, double step)
    {
        double first = inputs.Select(column => column.Times[0]).Append(outputs.Min(column => column.Times[0])).Max();
        double last = outputs.Max(column => column.Times[^1]);
        double[] times = [.. inputs.Concat(outputs).SelectMany(column => column.Times)
            .Where(time => time >= first && time <= last).Order().DefaultIfEmpty()];
        int[] pauses = [.. Enumerable.Range(1, times.Length - 1).Where(k => times[k] - times[k - 1] > 20 * step)
            .OrderByDescending(k => times[k] - times[k - 1]).Take(MostPauses).Order()];
        return [.. pauses.Prepend(0)
            .Zip(pauses.Append(times.Length), (from, until) => (From: times[from], Until: times[until - 1]))
            .Where(span => span.Until - span.From > (FewestRows - 1.5) * step)];
    }

    /// <summary>
    /// How many rows make a sample: as many as bring a long log to a handy size, while the outputs hardly change over
    /// them.
    /// </summary>
    private static int Stride(LogColumn[] outputs, double rows)
    {
        static double Change(double[] values, int lag) =>
            values[Math.Min(lag, values.Length)..].Minus(values).MeanSquare();
        bool IsSlow(int stride) =>
            outputs.All(column =>
                Change(column.Values, stride) - Change(column.Values, 1) < column.Values.Spread() / 50);
        int stride = (int)Math.Ceiling(rows / UsualSamples), least = (int)Math.Ceiling(rows / MostSamples);
        while (stride > least && !IsSlow(stride))
        {
            stride = Math.Max(least, stride * 2 / 3);
        }

        return stride;
    }

    /// <summary>
    /// A driven input holds between rows. A disturbance is smooth, so it counts at the middle of each step.
    /// </summary>
    private static Recording Resample((double From, double Until) span, double rowStep, int stride, LogColumn[] inputs,
        int driven, LogColumn[] outputs)
    {
        double step = rowStep * stride, lead = rowStep * (stride - 1) / 2;
        double[] times = [.. Enumerable.Range(0, (int)(((span.Until - span.From) / step) + 1e-6) + 1)
            .Select(k => span.From + (k * step))];
        double Around(LogColumn column, double time, double reach)
        {
            double[] values = [.. Enumerable.Range(0, Math.Min(stride, 1000))
                .Select(row => column.At(time - lead + (row * step / Math.Min(stride, 1000)), reach))];
            return values.Average();
        }

        double Input(int j, double time) =>
            j >= driven && !inputs[j].IsStepped
                && Around(inputs[j], time + (step / 2), double.MaxValue / 4) is double value and not double.NaN
                ? value
                : inputs[j].HeldMean(time, time + step);
        return new Recording(
            span.From,
            step,
            [.. inputs.Select((_, j) => times.Select(time => Input(j, time)).ToArray())],
            [.. outputs.Select(column => (Column: column, Reach: 0.9 * column.UsualStep))
                .Select(output => times.Select(time => Around(output.Column, time, output.Reach)).ToArray())]);
    }

    /// <summary>
    /// The last third, or another if only then the inputs move in both parts. Failing that, short pieces all along.
    /// </summary>
    private static Func<int, bool> ChooseUnused(double[][] inputs, int driven, List<string> warnings)
    {
        int count = inputs[0].Length, third = count / 3;
        double[][] changes = [.. inputs.Select(samples => samples.Changes())];

        // A move shows in the samples after it.
        double[] SharesFrom(int first) => [.. changes.Select(moves =>
            moves.Where((_, k) => k >= first - (count / 50) && k < first + third - (count / 20))
                .Sum(move => move * move) / Series.Dot(moves, moves))];
        int[] firsts = [.. Enumerable.Range(0, 9).Select(k => (count - third) * (8 - k) / 8)
            .Where(first => SharesFrom(first).All(share => share <= 0.7))];
        int? chosen =
            firsts.Cast<int?>().FirstOrDefault(first => SharesFrom(first!.Value)[..driven].All(share => share >= 0.1))
            ?? firsts.Cast<int?>()
                .FirstOrDefault(first => SharesFrom(first!.Value)[..driven].Any(share => share >= 0.1));
        if (chosen is int start)
        {
            return sample => sample >= start && sample < start + third;
        }

        warnings.Add("The inputs move too seldom to keep a whole step for the check. It uses short pieces between those that were fitted, "
            + "which proves less: log a few more steps.");
        return sample => sample / Math.Max(count / 36, 1) % 3 == 2;
    }
}
