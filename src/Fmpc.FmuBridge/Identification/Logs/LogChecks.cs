using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Identification;

/// <summary>Refuses a log from which no fit could give the plant, and says what to log instead.</summary>
internal static class LogChecks
{
    public const int FewestRows = 30;

    /// <summary>A signal counts as made of others if they leave less than this share of its variance.</summary>
    private const double Unexplained = 0.005;

    public static void RequireMovement(string file, LogColumn[] inputs, LogColumn[] outputs)
    {
        if (outputs.FirstOrDefault(column => column.Values.Length < FewestRows) is { } brief)
        {
            throw new FmpcException(
                $"{file} has only {brief.Values.Length} values of '{brief.Name}', and a model needs {FewestRows} "
                + "at the least. Log longer, or faster.");
        }

        if (inputs.Concat(outputs).FirstOrDefault(column => !column.Varies) is { } constant)
        {
            throw new FmpcException($"{file}: '{constant.Name}' is {Findings.Number(constant.Values[0])} throughout, so the log cannot show "
                + (inputs.Contains(constant)
                    ? "what it does. Log while it is stepped up and down a few times, or leave it out."
                    : "what moves it. Check the sensor, or make the inputs' steps larger."));
        }
    }

    public static void RequireIndependence(string file, LogColumn[] inputs, double[][] samples)
    {
        for (int j = 0; j < samples.Length; j++)
        {
            double least = Unexplained * samples[j].Spread();
            if (samples[j].Changes().Peak() == 0)
            {
                throw new FmpcException(
                    $"{file}: '{inputs[j].Name}' does not move while the outputs are logged. Log while it is stepped.");
            }

            if (Left(samples[j], samples[..j], out double[] weights) < least)
            {
                IEnumerable<string> partners =
                    inputs[..j].Where((_, k) => weights[k] * weights[k] * samples[k].Spread() > least)
                        .Select(input => input.Name);
                throw new FmpcException(
                    $"{file}: '{inputs[j].Name}' always moves with {Names.List(partners)}, so the log cannot tell "
                    + "their effects apart. Log while each is stepped at other times, or leave one out.");
            }
        }
    }

    /// <summary>
    /// A controller with a constant set point computes its input from the outputs, noise and all. A fit would find that
    /// law backwards, and look excellent.
    /// </summary>
    public static void RequireExcitation(string file, LogColumn input, LogColumn[] outputs)
    {
        const int Memory = 3, MostRows = 20_000;
        double[] times = [.. input.Times.Take(MostRows)], changes = input.Values[..times.Length].Changes();
        double[][] noisy =
            [.. outputs.Select(output => times.Select(time => output.At(time, double.MaxValue / 4)).ToArray().Changes())
            .Where(output => output.Smoothness() < -0.1)];
        if (input.IsStepped || noisy.Length == 0 || changes.Length < FewestRows * (noisy.Length + 1))
        {
            return;
        }

        IEnumerable<double[]> Past(double[] samples, int first) =>
            Enumerable.Range(first, Memory).Select(lag => samples[(Memory - lag)..^lag]);
        double alone = Left(changes[Memory..], [.. Past(changes, 1)], out _);
        if (Left(changes[Memory..], [.. Past(changes, 1), .. noisy.SelectMany(output => Past(output, 0))], out _) < 4
            * Unexplained * alone)
        {
            throw new FmpcException(
                $"{file}: '{input.Name}' is computed from the outputs, noise included, as by a controller with a "
                + "constant set point. Such a log shows the controller and not the plant. Log with steps of the set point, or in manual mode.");
        }
    }

    /// <summary>The variance that the best sum of other signals and a constant leaves.</summary>
    private static double Left(double[] signal, double[][] others, out double[] weights)
    {
        var regression = new Regression(others.Length + 1);
        regression.Add(signal,
            others.Append(Series.Constant(1, signal.Length)).Select((other, k) => new Term(k, other)));
        weights = regression.Solve();
        return regression.Residuals(weights)[0].MeanSquare();
    }
}
