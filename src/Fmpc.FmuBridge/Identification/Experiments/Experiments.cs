using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using static Fmpc.FmuBridge.Identification.Findings;

namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// Plans and runs the experiments on an FMU. Steps show its time scales and how far its inputs may move. Then, on each
/// scale, each input moves at random alone, and twice all move together: once for the fit, and once for the check. An
/// undisturbed run is subtracted from each, so that a plant may drift from its start.
/// </summary>
internal sealed class Experiments(FmuBench bench)
{
    private const int Samples = 384, MostScales = 4, MostAttempts = 8;

    /// <summary>The samples in which the slowest response settles, and the ratio between two scales.</summary>
    private const double SettlingSamples = 128, ScaleRatio = 16;

    private readonly List<string> warnings = [];
    private StepCurve[][] curves = [];
    private double[] steps = [];

    private int[] Moving => [.. Enumerable.Range(0, curves.Length).Where(j => curves[j].Any(curve => curve.Responds))];

    private IEnumerable<StepCurve> Responding => curves.SelectMany(row => row).Where(curve => curve.Responds);

    /// <exception cref="FmpcException">The FMU fails, is too slow, or does not respond.</exception>
    public Dataset Run(Budget budget)
    {
        StepLadder ladder = Survey(budget.Take(0.4));
        double? runsAwayAt = Responding.Min(curve => curve.RunsAwayAt);
        double usual = Math.Min(
            bench.Description.Experiment.Stop - bench.StartTime is > 0 and double span ? span : 10, ladder.Reach);
        double slow = runsAwayAt / 6 ?? Responding.Max(curve => curve.Slow) ?? usual;
        slow = Affordable(ladder, slow, budget.Left / 2);
        double fast = Math.Min(Responding.Min(curve => curve.Fast(slow)) / 2 ?? slow, slow / SettlingSamples);
        Sampling[] scales = Scales(ladder, fast, slow);
        Sampling trial = scales[0] with { Count = runsAwayAt is null ? Samples / 3 : Samples };
        Excitation[] moves = new MoveSizer(bench, curves, trial, budget.Take(0.4)).Size(steps, Moving);
        int[] failures = new int[moves.Length];
        for (int attempt = 0; attempt < MostAttempts && Moving.Length > 0 && !budget.IsSpent; attempt++)
        {
            if (Record(scales, moves, budget, out int[] failed) is { } runs)
            {
                return Collect(runs, moves) with { Delays = Delays(), RunsAway = runsAwayAt is not null };
            }

            // The plant has left the range in which it can be simulated: by itself, or by the inputs that moved.
            slow /= failed.Length == 0 || bench.Reached > scales[0].Duration / 10 ? 4 : 1;
            scales = Scales(ladder, fast, slow);
            Array.ForEach(failed, j =>
                moves[j] = bench.RangeOf(j) is null ? new Excitation(moves[j].Step / 4, IsTwoSided: false) : moves[j]);
            if (failed is [int culprit] && Moving.Length > 1 && ++failures[culprit] == 2)
            {
                warnings.Add($"'{bench.Inputs[culprit].Name}' was left at rest, since {bench.Failure!.Message}");
                curves[culprit] = [.. bench.Outputs.Select(_ => new StepCurve())];
            }
        }

        throw bench.Failure
            ?? new FmpcException($"The time for {bench.Description.Source} has run out. Allow more with --time.");
    }

    private static Sampling[] Scales(StepLadder ladder, double fast, double slow)
    {
        double coarsest = slow / SettlingSamples, range = Math.Max(coarsest / Math.Max(fast, ladder.Finest), 1);
        int finer = (int)Math.Min(Math.Ceiling(Math.Log(Math.Max(range / 2, 1), ScaleRatio)), MostScales - 1);
        return [.. Enumerable.Range(0, finer + 1)
            .Select(scale => ladder.SamplingAt(coarsest / Math.Pow(range, scale / Math.Max(finer, 1.0)), Samples))
            .Distinct()];
    }

    /// <summary>Climbs the ladder, and again with other steps for the inputs that showed no effect.</summary>
    private StepLadder Survey(Budget budget)
    {
        double[][] tried = [.. bench.Inputs.Select((input, j) =>
            bench.RangeOf(j) is var (low, high) ? [(high - low) / 2] : Excitation.StepsFor(input, bench.Rest[j]))];
        steps = [.. tried.Select(sizes => sizes[0])];
        var ladder = new StepLadder(bench, steps, budget.Take(0.8));
        curves = ladder.Curves;
        if (Responding.Any(curve => curve is { IsOver: true, RunsAwayAt: null }))
        {
            // An unstable plant, such as an upright pendulum, may swing over before its growth shows.
            double[] tiny = [.. steps.Select((step, j) => bench.RangeOf(j) is null ? step / 4096 : step)];
            if (TryLadder(tiny, budget.Take(0.5)) is { } gentle
                && gentle.Curves.Any(row => row.Any(curve => curve.RunsAwayAt is not null)))
            {
                (ladder, curves) = (gentle, gentle.Curves);
                steps = tiny;
            }
        }

        for (int round = 1; round < tried.Max(sizes => sizes.Length) && budget.Left > budget.Seconds / 10; round++)
        {
            double[] others = [.. tried.Select((sizes, j) => Moving.Contains(j) ? 0 : sizes.ElementAtOrDefault(round))];
            StepLadder? again = others.Any(step => step != 0) ? TryLadder(others, budget.Take(0.5)) : null;
            ladder = Moving.Length == 0 ? again ?? ladder : ladder;
            foreach ((int j, StepCurve[] row) in (again?.Curves ?? []).Index()
                .Where(input => input.Item.Any(curve => curve.Responds)))
            {
                curves[j] = row;
                steps[j] = others[j];
            }
        }

        if (ladder.WasCutShort)
        {
            warnings.Add($"The plant was still settling after {Number(ladder.Reach)} s, when the time ran out. Allow more with --time.");
        }

        return Moving.Length > 0 ? ladder : throw new FmpcException(
            $"{bench.Description.Source}: within {Number(ladder.Reach)} s, {Names.List(bench.Outputs.Select(output => output.Name))} shows no "
            + $"response to {Names.List(bench.Inputs.Select(input => input.Name))}. Choose other variables, or use --set and --range to start "
            + $"where the input acts. {bench.Failure?.Message}".TrimEnd());
    }

    private StepLadder? TryLadder(double[] sizes, Budget budget)
    {
        try
        {
            return new StepLadder(bench, sizes, budget);
        }
        catch (FmpcException)
        {
            return null;
        }
    }

    /// <summary>The longest settling time, up to the plant's, for which the experiments fit into some seconds.</summary>
    private double Affordable(StepLadder ladder, double slow, double seconds)
    {
        double Cost(double settling) =>
            ((2 * Moving.Length) + 3) * ladder.CostOf(ladder.SamplingAt(settling / SettlingSamples, Samples));

        double affordable = slow;
        while (affordable > SettlingSamples * ladder.Finest && Cost(affordable) > seconds)
        {
            affordable /= 2;
        }

        if (affordable < slow / 4)
        {
            warnings.Add($"The plant takes about {Number(slow)} s to settle, but there was time only for experiments of {Number(3 * affordable)} s. "
                + "Its steady gain is uncertain: allow more with --time.");
        }

        return affordable;
    }

    /// <summary>A disturbance has no dead time, since no controller acts through it. Poles stand in for one.</summary>
    private DelayRange[][] Delays() => [.. bench.Outputs.Select((_, i) => curves
        .Select((row, j) => new DelayRange(0, 0, j < bench.DrivenCount ? row[i].Leap : 0)).ToArray())];

    /// <summary>
    /// For each scale: the undisturbed run, those for the fit, and the one for the check. Null if one fails.
    /// </summary>
    private Recording[][]? Record(Sampling[] scales, Excitation[] moves, Budget budget, out int[] failed)
    {
        int[][] sets = [[], .. Moving.Select(j => new[] { j }), Moving, Moving];
        List<Recording> runs = [];
        foreach ((Sampling scale, (int place, int[] set)) in scales.SelectMany(scale =>
            sets.Index().Select(set => (scale, set))))
        {
            int seed = runs.Count * moves.Length;
            double[]?[] inputs =
                [.. moves.Select((move, j) => set.Contains(j) ? move.Samples(Samples, seed + j) : null)];
            _ = budget.Take(0.9 / ((scales.Length * sets.Length) - runs.Count));
            bool isMirrored = place <= Moving.Length && set is [int alone] && moves[alone].IsTwoSided;
            if ((isMirrored ? OddPart(scale, inputs, runs[^place], budget) : bench.Run(scale, inputs,
                budget)) is not { } outputs)
            {
                // A solver that starts anew at each change makes these runs dearer than the steps were.
                failed = set;
                Recording[][] whole = [.. runs.Chunk(sets.Length).Where(some => some.Length == sets.Length)];
                if (!budget.IsSpent || whole.Length == 0)
                {
                    return null;
                }

                warnings.Add("The time ran out before the fastest experiments, so the model may lack a short lag. "
                    + "Allow more with --time.");
                return whole;
            }

            runs.Add(new Recording(bench.StartTime, scale.Step, inputs, outputs));
        }

        failed = [];
        return [.. runs.Chunk(sets.Length)];
    }

    /// <summary>
    /// A run without what it has in common with its mirror image. A gain that differs between up and down would pass
    /// for a pole.
    /// </summary>
    private double[][]? OddPart(Sampling scale, double[]?[] inputs, Recording undisturbed, Budget budget) =>
        bench.Run(scale, inputs, budget) is { } up
        && bench.Run(scale, [.. inputs.Select(samples => samples?.Select(value => -value).ToArray())],
            budget) is { } down
            ? [.. undisturbed.Outputs.Select((level, i) => new[] { level, up[i].Minus(down[i]) }.Combined([1, 0.5]))]
            : null;

    private Dataset Collect(Recording[][] runs, Excitation[] moves)
    {
        double[][] all = [.. bench.Outputs.Select((_, i) =>
            runs.SelectMany(scale => scale).SelectMany(run => run.Outputs[i]).Where(double.IsFinite).DefaultIfEmpty()
                .ToArray())];

        // Where the steps showed no effect, a difference is the solver's noise.
        double[] Change(Recording run, Recording undisturbed, int i) =>
            run == undisturbed ? run.Outputs[i].Minus(Series.Constant(all[i][0], Samples))
            : Moving.Any(j => run.Inputs[j] is not null && curves[j][i].Responds)
                ? run.Outputs[i].Minus(undisturbed.Outputs[i])
            : new double[Samples];
        Recording[][] changes = [.. runs.Select(scale => scale
            .Select(run => run with { Outputs = [.. all.Select((_, i) => Change(run, scale[0], i))] }).ToArray())];
        ModelSignal[] inputSignals = [.. bench.Inputs.Select((input, j) => new ModelSignal(input.Name, input.Unit)
        {
            WorkingPoint = bench.Rest[j],
            Range = (bench.Rest[j] + moves[j].Low, bench.Rest[j] + moves[j].High),
            IsDisturbance = j >= bench.DrivenCount,
        })];
        ModelSignal[] outputSignals = [.. bench.Outputs.Zip(all, (output, values) =>
            new ModelSignal(output.Name,
                output.Unit) { WorkingPoint = values[0], Range = (values.Min(), values.Max()) })];
        Recording[] used = [.. changes.SelectMany(scale => scale[1..^1])];
        string durations = string.Join(" and ", runs.Select(scale => Number(scale[0].Duration)));
        return new Dataset(bench.Description.Source, inputSignals, outputSignals, used,
            [.. changes.Select(scale => scale[^1])])
        {
            Undisturbed = [.. changes.Select(scale => scale[0])],
            Delays = [],
            Resolution = bench.Resolution(runs[0][0].Outputs),
            SettlingTimes =
                [.. all.Select((_, i) => curves.Select(row => row[i]).Where(curve => curve.Responds).ToArray())
                .Select(own => own.All(curve => curve.HasSettled) ? own.Max(curve => curve.Slow) : null)],
            AreInputsNamed = bench.Request.Inputs.Count > 0,
            AreOutputsNamed = bench.Request.Outputs.Count > 0,
            Notes = [$"Experiments of {durations} s. A further one{(runs.Length > 1 ? " of each length" : "")} served only the check."],
            Warnings = warnings,
        };
    }
}
