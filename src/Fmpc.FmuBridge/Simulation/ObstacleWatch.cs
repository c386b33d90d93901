using Fmpc.Controller;
using Fmpc.FmuBridge.Prediction;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>What can hold a controller back.</summary>
internal enum ObstacleKind { InputMin, InputMax, InputLimit, InputRate, Limit }

/// <summary>A bound of the inputs, or a limit.</summary>
/// <param name="Kind">Which sort it is.</param>
/// <param name="Index">The position of its input, or of the limit among the promises.</param>
/// <param name="Name">The name of that input or limited variable.</param>
/// <param name="Value">The bound, for an input.</param>
internal sealed record Obstacle(ObstacleKind Kind, int Index, string Name, double Value)
{
    public override string ToString() => Kind switch
    {
        ObstacleKind.InputMin => Invariant($"the minimum of {Name} ({Value:G6})"),
        ObstacleKind.InputMax => Invariant($"the maximum of {Name} ({Value:G6})"),
        ObstacleKind.InputLimit => Invariant($"the input limit ({Value:G6})"),
        ObstacleKind.InputRate => Invariant($"the rate of {Name} ({Value:G6} per second)"),
        _ => $"the limit on {Name}",
    };
}

/// <summary>
/// Finds what stood in the way of a promise: the obstacles that were used up for much of the time just before it first
/// broke, or for most of the time until it held again. The first spell of failed solves is treated in the same way.
/// </summary>
internal sealed class ObstacleWatch
{
    /// <summary>The solver keeps a little inside an input's bounds, and its barrier farther inside a limit.</summary>
    private const double NearBound = 0.99, NearLimit = 0.9;

    /// <summary>The shares of the time before and during a spell from which an obstacle counts.</summary>
    private const double OftenBefore = 0.25, OftenDuring = 0.5;

    private readonly FunnelMpcOptions options;
    private readonly Obstacle[] obstacles;
    private readonly bool[] isActive;

    /// <summary>
    /// For each obstacle, the share of the recent past in which it was used up, with weights that fade over
    /// <see cref="memory"/>.
    /// </summary>
    private readonly double[] recent;
    private readonly double memory;

    /// <summary>One for each promise, and then one for the solver.</summary>
    private readonly Spell?[] spells;
    private readonly double[] input;
    private readonly double[] slopes;
    private readonly double[] changedAt;
    private readonly double holdTime;
    private double time;
    private double remembered;

    public ObstacleWatch(ScenarioBinding binding, FunnelDesign design, double start)
    {
        options = binding.Options;
        IEnumerable<Obstacle> OfInputs(ObstacleKind kind, IReadOnlyList<double>? bounds) => binding.Inputs
            .Select((variable, i) => new Obstacle(kind, i, variable.Name, bounds?.EntryFor(i) ?? double.NaN));
        IEnumerable<Obstacle> all =
        [
            .. OfInputs(ObstacleKind.InputMin, options.InputMin),
            .. OfInputs(ObstacleKind.InputMax, options.InputMax),
            new(ObstacleKind.InputLimit, 0, "", options.InputLimit ?? double.NaN),
            .. OfInputs(ObstacleKind.InputRate, options.InputRate),
            .. design.Promises.Index().Where(promise => promise.Item.Rank == PromiseRank.Limit)
                .Select(promise => new Obstacle(ObstacleKind.Limit, promise.Index, promise.Item.Name, 0)),
        ];
        obstacles = [.. all.Where(obstacle => double.IsFinite(obstacle.Value))];
        isActive = new bool[obstacles.Length];
        recent = new double[obstacles.Length];
        spells = new Spell?[design.Promises.Count + 1];
        memory = Math.Max(3 * options.Shift, Math.Max(design.Horizon / 4, (options.Settle ?? 0) / 2))
            + binding.PlantDeadTime.Max();
        holdTime = Math.Min(options.Shift, options.Step ?? options.Shift);
        input = [.. binding.InputStart];
        slopes = new double[input.Length];
        changedAt = [.. input.Select(_ => start - holdTime)];
        time = start;
    }

    /// <summary>What was used up around the first failed solve.</summary>
    public IReadOnlyList<Obstacle> OfSolver => Of(spells.Length - 1);

    /// <summary>Takes the input that acts from a time on.</summary>
    public void Apply(double from, ReadOnlySpan<double> next)
    {
        for (int i = 0; i < input.Length; i++)
        {
            double held = from - changedAt[i];
            if (next[i] != input[i] || held > 0.99 * holdTime)
            {
                slopes[i] = Math.Abs(next[i] - input[i]) / Math.Min(held, holdTime);
                changedAt[i] = from;
                input[i] = next[i];
            }
        }
    }

    /// <summary>Takes how the promises and the solver stand at a later time.</summary>
    public void Pass(double until, ReadOnlySpan<PromiseReading> readings, bool isFailing)
    {
        double duration = until - time, weight = 1 - Math.Exp(-duration / memory);
        time = until;
        remembered += weight * (1 - remembered);
        for (int i = 0; i < obstacles.Length; i++)
        {
            isActive[i] = IsUsedUp(obstacles[i], readings);
            recent[i] += weight * ((isActive[i] ? 1 : 0) - recent[i]);
        }

        for (int i = 0; i < spells.Length; i++)
        {
            bool isBad = i < readings.Length ? readings[i].IsBroken : isFailing;
            spells[i] ??= isBad ? BeginSpell() : null;
            spells[i]?.Pass(duration, isBad, isActive);
        }
    }

    /// <summary>What was used up around the time at which a promise first broke, other than that promise itself.</summary>
    public IReadOnlyList<Obstacle> Of(int promise) =>
        [.. obstacles.Where((obstacle, i) => spells[promise]?.Blames(i) == true
            && (obstacle.Kind, obstacle.Index) != (ObstacleKind.Limit, promise))];

    private Spell BeginSpell() => new([.. recent.Select(share => share > OftenBefore * remembered)]);

    private bool IsUsedUp(Obstacle obstacle, ReadOnlySpan<PromiseReading> readings)
    {
        int index = obstacle.Index;
        return obstacle.Kind switch
        {
            ObstacleKind.InputMin => input[index] - obstacle.Value <= (1 - NearBound) * HalfRange(index),
            ObstacleKind.InputMax => obstacle.Value - input[index] <= (1 - NearBound) * HalfRange(index),
            ObstacleKind.InputLimit => RunRecorder.Norm(input) >= NearBound * obstacle.Value,
            ObstacleKind.InputRate => slopes[index] >= NearBound * obstacle.Value,
            _ => readings[index] is { Share: >= NearLimit, IsBroken: false },
        };
    }

    private double HalfRange(int index)
    {
        double limit = options.InputLimit ?? double.PositiveInfinity;
        return (Math.Min(options.InputMax?.EntryFor(index) ?? limit, limit)
            - Math.Max(options.InputMin?.EntryFor(index) ?? -limit, -limit)) / 2;
    }

    /// <summary>The first stretch of time for which a promise is broken.</summary>
    /// <param name="before">Whether each obstacle was often used up just before it.</param>
    private sealed class Spell(bool[] before)
    {
        private readonly double[] during = new double[before.Length];
        private double length;
        private bool isOver;

        public void Pass(double duration, bool lasts, bool[] isActive)
        {
            isOver |= !lasts;
            if (isOver)
            {
                return;
            }

            length += duration;
            for (int i = 0; i < during.Length; i++)
            {
                during[i] += isActive[i] ? duration : 0;
            }
        }

        public bool Blames(int obstacle) => before[obstacle] || during[obstacle] > OftenDuring * length;
    }
}
