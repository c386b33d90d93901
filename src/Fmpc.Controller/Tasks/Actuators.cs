using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Tasks;

/// <summary>What the driven inputs can do and what they cost. Each array has an entry for each input. Immutable.</summary>
internal sealed class Actuators
{
    /// <summary>The longest dead time, in pieces.</summary>
    private const int MaxDeadPieces = 1000;

    private readonly Signal? enable;

    /// <exception cref="FmpcException">An option is out of range.</exception>
    public Actuators(FunnelMpcOptions options, int count, double startTime)
    {
        Bounds = ReadBounds(options, count);
        Offset = Check.Fill(options.InputOffset, count, 0, nameof(options.InputOffset));
        Check.That(Dense.IsFinite(Offset), nameof(options.InputOffset), $"The input offset must be finite.");
        Rest = [.. Offset];
        Bounds.Project(Rest);
        Start = options.InputStart is null
            ? Rest
            : Check.Fill(options.InputStart, count, 0, nameof(options.InputStart));
        Check.That(Dense.IsFinite(Start), nameof(options.InputStart), $"An input's start value must be finite.");

        // A zero that lies outside the bounds would pull hard at the input all the time. A given horizon keeps the
        // paper's cost.
        for (int i = 0; i < count && options is { InputOffset: null, Horizon: null }; i++)
        {
            Offset[i] = Rest[i] == 0 ? 0 : Math.Clamp(Start[i], Bounds.Min[i], Bounds.Max[i]);
        }


        Rate = Check.Fill(options.InputRate, count, double.PositiveInfinity, nameof(options.InputRate));
        HasRates = Array.Exists(Rate, double.IsFinite);
        Check.That(Rate.All(rate => rate > 0), nameof(options.InputRate),
            $"An input's rate is {Rate.Min()}. Make it positive: it bounds the change in both directions.");
        DeadTime = Check.Fill(options.DeadTime, count, 0, nameof(options.DeadTime));
        double longest = MaxDeadPieces * Math.Min(options.Shift, options.Step ?? options.Shift);
        Check.That(DeadTime.All(time => time >= 0), nameof(options.DeadTime),
            $"A dead time is {DeadTime.Min()}. Make it zero or positive.");
        Check.That(DeadTime.Max() <= longest, nameof(options.DeadTime),
            $"A dead time of {DeadTime.Max()} is more than {MaxDeadPieces} shifts. Check its unit of time, or use a longer shift.");
        ShortestDeadTime = DeadTime.Min();

        Price = options.InputPrice is null
            ? null
            : Check.Fill(options.InputPrice, count, Signal.Constant(0), nameof(options.InputPrice));
        Check.That(Price?.All(price => double.IsFinite(price.ValueAt(startTime))) != false, nameof(options.InputPrice),
            $"A price has no finite value at the start time. Use one that is defined over the whole run.");
        enable = options.Enable;
        Applied = Check.Fill(options.AppliedInput, count, null, nameof(options.AppliedInput));
        Check.That(options.Enable is null || !Applied.Contains(null), nameof(options.Enable),
            $"A controller that can be switched off must be told what is applied. Give the applied value of each input.");
    }

    public int Count => Rest.Length;

    public InputSet Bounds { get; }

    /// <summary>Half the width that each input can cover.</summary>
    public double[] Range => Bounds.Range;

    /// <summary>The input that costs nothing.</summary>
    public double[] Offset { get; }

    /// <summary>The admissible input nearest to the offset.</summary>
    public double[] Rest { get; }

    /// <summary>The input before the start.</summary>
    public double[] Start { get; }

    /// <summary>Infinite where there is no bound.</summary>
    public double[] Rate { get; }

    public bool HasRates { get; }

    public double[] DeadTime { get; }

    public double ShortestDeadTime { get; }

    public Signal[]? Price { get; }

    /// <summary>The measurement of what was really applied, where there is one.</summary>
    public Signal?[] Applied { get; }

    public bool IsEnabled(double time) => enable is null || enable.ValueAt(time) > 0.5;

    /// <summary>Writes what is applied at a time, where that is known.</summary>
    public void ReadApplied(double time, Span<double> input)
    {
        for (int i = 0; i < input.Length; i++)
        {
            input[i] = Applied[i]?.ValueAt(time) is double value && double.IsFinite(value) ? value : input[i];
        }
    }

    /// <summary>Moves an input as far towards a wanted one as the rates allow in a time. The bounds come first.</summary>
    public void Move(Span<double> input, Span<double> wanted, double time)
    {
        Bounds.Project(wanted);
        for (int i = 0; i < input.Length; i++)
        {
            double reach = double.IsFinite(Rate[i]) ? Rate[i] * time * (1 - 1e-12) : double.PositiveInfinity;
            input[i] = Math.Clamp(wanted[i], input[i] - reach, input[i] + reach);
        }

        Bounds.Project(input);
    }

    private static InputSet ReadBounds(FunnelMpcOptions options, int count)
    {
        Check.Positive(options.InputLimit, nameof(options.InputLimit), "input limit");
        double[] min = Check.Fill(options.InputMin, count, double.NegativeInfinity, nameof(options.InputMin));
        double[] max = Check.Fill(options.InputMax, count, double.PositiveInfinity, nameof(options.InputMax));
        double limit = options.InputLimit ?? double.PositiveInfinity;
        Check.That(min.Zip(max).All(pair => pair.First < pair.Second), nameof(options.InputMin),
            $"An input's minimum is not below its maximum. Swap or widen them.");
        Check.That(Dense.Norm([.. min.Zip(max, (low, high) => Math.Clamp(0, low, high))]) < limit,
            nameof(options.InputLimit),
            $"No input between the minima and maxima has a norm below the limit {limit}. Raise the limit.");
        var bounds = new InputSet(min, max, limit);
        Check.That(Dense.IsFinite(bounds.Range), nameof(options.InputLimit),
            $"The input is unbounded. Give an input limit, or both a minimum and a maximum for each input.");
        return bounds;
    }
}
