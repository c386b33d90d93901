using System.Globalization;

namespace Fmpc.Tests;

/// <summary>A log of a plant given by its equations, with noise on its outputs.</summary>
/// <param name="Header">The names of the time, the inputs and the outputs.</param>
/// <param name="Rows">The numbers.</param>
internal sealed record PlantLog(string Header, double[][] Rows)
{
    /// <summary>
    /// The unstable zero of <see cref="FourTanks"/> in 1/s: the root of (1 + T₃·s)(1 + T₄·s) = 0.57·0.66/(0.43·0.34).
    /// </summary>
    public const double FourTanksZero = 0.012759;

    /// <summary>Johansson's four tanks around 3.15 V, with both pumps stepped by ±0.5 V for 100 minutes.</summary>
    public static PlantLog FourTanks(int seed, double noise = 0.1)
    {
        static double Out(double level) => Math.Sqrt(2 * 981 * level);
        Func<double, double> first = Steps(3.15, 0.5, 30, 300, seed), second = Steps(3.15, 0.5, 30, 300, seed + 100);
        return Simulate("time,v1,v2,h1,h2", [12.4419, 13.1668, 4.7303, 4.9863], 5, 1200, noise, (t, _) =>
            [first(t), second(t)], h => h[..2], (h, v) =>
        [
            ((0.071 * (Out(h[2]) - Out(h[0]))) + (0.43 * 3.14 * v[0])) / 28,
            ((0.057 * (Out(h[3]) - Out(h[1]))) + (0.34 * 3.29 * v[1])) / 32,
            ((0.66 * 3.29 * v[1]) - (0.071 * Out(h[2]))) / 28,
            ((0.57 * 3.14 * v[0]) - (0.057 * Out(h[3]))) / 32,
        ]);
    }

    /// <summary>T = 20 + 60·exp(−20·s)/((1 + 10·s)(1 + 40·s))·valve, every 2 s.</summary>
    public static PlantLog Exchanger(Func<double, double[], double> valve, int rows = 600, double noise = 0.05) =>
        Simulate(
        "time,valve,T", [50, 50], 2, rows, noise, (t, y) => [valve(t, y)], x => x[1..], (x, u) =>
            [(20 + (60 * u[0]) - x[0]) / 10, (x[0] - x[1]) / 40], 10);

    /// <summary>Two levels in turn, each held for a random time. Time must not go back.</summary>
    public static Func<double, double> Steps(double middle, double size, double shortest, double longest, int seed)
    {
        var random = new Random(seed);
        double until = 0;
        return time =>
        {
            if (time >= until)
            {
                size = -size;
                until = time + double.Lerp(shortest, longest, random.NextDouble());
            }

            return middle + size;
        };
    }

    /// <summary>
    /// Midpoint steps, ten to a row. The inputs may depend on the measured outputs, and act some rows late.
    /// </summary>
    public static PlantLog Simulate(
        string header, double[] state, double step, int count, double noise, Func<double, double[], double[]> inputs,
        Func<double[], double[]> outputs, Func<double[], double[], double[]> slope, int lateRows = 0)
    {
        var random = new Random(1);
        List<double[]> sent = [], rows = [];
        double[] Moved(double[] by, double time) => [.. state.Zip(by, (value, rate) => value + (time * rate))];
        for (int k = 0; k < count; k++)
        {
            double[] measured = [.. outputs(state)
                .Select(value => value + MathNet.Numerics.Distributions.Normal.Sample(random, 0, noise))];
            sent.Add(inputs(k * step, measured));
            rows.Add([k * step, .. sent[k], .. measured]);
            double[] acting = sent[Math.Max(k - lateRows, 0)];
            for (int part = 0; part < 10; part++)
            {
                state = Moved(slope(Moved(slope(state, acting), step / 20), acting), step / 10);
            }
        }

        return new(header, [.. rows]);
    }

    public string[] Lines() =>
        [Header, .. Rows.Select(row =>
            string.Join(',', row.Select(value => value.ToString("0.0####", CultureInfo.InvariantCulture))))];

    public string Save(TemporaryFolder folder, string name = "log.csv") =>
        folder.Write(name, string.Join('\n', Lines()) + "\n");
}
