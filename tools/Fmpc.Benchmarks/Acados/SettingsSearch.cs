using MathNet.Numerics.Statistics;

namespace Fmpc.Benchmarks.Acados;

/// <summary>
/// Looks for the settings with which acados has its lowest median time. It changes one group of them at a time.
/// </summary>
internal sealed class SettingsSearch(AcadosSolver solver)
{
    private const int Rounds = 3, FinalRounds = 7, Finalists = 4;

    private static readonly double[] Tolerances =
        [.. Enumerable.Range(0, 17).Select(k => (k % 2 == 0 ? 1 : 0.3) * Math.Pow(10, -(k / 2)))];
    private static readonly (int Steps, int Nodes)[] Grids =
        [(1, 2), (1, 4), (2, 2), (2, 4), (4, 4), (4, 8), (8, 8), (16, 16)];

    /// <summary>
    /// The fastest settings that converge at every sample, with inputs that have at most an error. Null if none do.
    /// </summary>
    public AcadosSettings? Converged(double error)
    {
        AcadosSettings? Loosest(AcadosSettings settings) =>
            Tolerances.Select(tolerance => (AcadosSettings?)(settings with { Tolerance = tolerance }))
            .FirstOrDefault(candidate => solver.Replay(candidate!.Value, error) is not null);

        // A line search only adds to the median, so it is tried where full steps fail.
        IEnumerable<AcadosSettings?> methods =
            Grids.Select(grid => AcadosSettings.Exact with { Steps = grid.Steps, Nodes = grid.Nodes })
            .Select(settings => Loosest(settings) ?? Loosest(settings with { LineSearch = 1 }));
        return Fastest(methods) is { } method ? Fastest(QpVariants(method).Select(Loosest)) : null;
    }

    /// <summary>
    /// The real-time iteration with the same integrator, and the QP solver that is fastest for it. Null if all fail.
    /// </summary>
    public AcadosSettings? RealTime(AcadosSettings converged) =>
        Fastest(QpVariants(converged with { RealTime = 1, LineSearch = 0 }).Cast<AcadosSettings?>());

    private IEnumerable<AcadosSettings> QpVariants(AcadosSettings settings) =>
        from qp in Enum.GetValues<QpSolver>()
        from blocks in qp < QpSolver.PartialHpipm ? [0] : new[] { solver.Pieces, solver.Pieces / 2, 2 }
        from warm in Enumerable.Range(0, 2)
        from factored in Enumerable.Range(0, qp < QpSolver.PartialHpipm ? 2 : 1)
        select settings with { Qp = qp, Blocks = blocks, WarmQp = warm, FactoredCondensing = factored };

    private AcadosSettings? Fastest(IEnumerable<AcadosSettings?> candidates) =>
        ByTime([.. ByTime([.. candidates.OfType<AcadosSettings>()], Rounds).Take(Finalists)], FinalRounds)
            .Cast<AcadosSettings?>().FirstOrDefault();

    /// <summary>
    /// The candidates take turns and each solve counts with its best time, so that a slow spell of the machine does not
    /// decide.
    /// </summary>
    private IEnumerable<AcadosSettings> ByTime(AcadosSettings[] candidates, int rounds) =>
        Enumerable.Repeat(candidates, rounds).SelectMany(round => round)
            .Select(settings => (Settings: settings, Run: solver.Replay(settings)))
            .Where(trial => trial.Run is not null)
            .GroupBy(trial => trial.Settings, trial => trial.Run!)
            .OrderBy(runs => runs.Select(run => run.Microseconds.Skip(1))
                .Aggregate((best, next) => best.Zip(next, Math.Min)).Median())
            .Select(runs => runs.Key);
}
