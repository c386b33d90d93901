using Fmpc.FmuBridge.Verification;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Verification;

/// <summary>A verification in which a formula on the unit cube gives the shares, in place of a plant.</summary>
internal sealed class Sums : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public Sums(int ranges, int runs, int seed, params Func<double[], double>[] shares)
    {
        Plan = new([.. Enumerable.Range(0, ranges).Select(i => new UncertainRange($"p{i}", 0, 1))], runs, seed);
        Journal = Journal.Open(folder.Path);
        Journal.Begin(new("sums.toml", "", runs, seed, null));
        Campaign.Complete(Plan, Journal, draws =>
        {
            foreach (Draw draw in draws)
            {
                Journal.Add(OutcomeOf(draw, shares));
            }
        });
    }

    public RunPlan Plan { get; }

    public Journal Journal { get; }

    public static Outcome OutcomeOf(Draw draw, params Func<double[], double>[] shares)
    {
        double[] used = [.. shares.Select(share => share(draw.Values))];
        return new(draw, used.Max() < 1 ? RunVerdict.Held : RunVerdict.LeftFunnel, used,
            [.. used.Select(share => share < 1 ? double.NaN : 1)], "");
    }

    public void Dispose()
    {
        Journal.Dispose();
        folder.Dispose();
    }
}
