namespace Fmpc.FmuBridge.Identification;

/// <summary>
/// Evenly spaced samples, as deviations from the working point. An input holds from its sample to the next, and had its
/// first value for ever before.
/// </summary>
/// <param name="Start">The time of the first sample.</param>
/// <param name="Step">The seconds between two samples.</param>
/// <param name="Inputs">The samples of each input; null for one that stays at the working point.</param>
/// <param name="Outputs">The samples of each output; NaN where there is none.</param>
internal sealed record Recording(double Start, double Step, double[]?[] Inputs, double[][] Outputs)
{
    public int Count => Outputs[0].Length;

    public double Duration => Step * Count;
}

/// <summary>The dead times that an input may have.</summary>
/// <param name="Assumed">The one that needs no evidence.</param>
/// <param name="Least">How far from that it may lie at the least: 0 or below.</param>
/// <param name="Most">How far from that it may lie at the most.</param>
internal readonly record struct DelayRange(double Assumed, double Least, double Most);

/// <summary>What a model is fitted to and checked on.</summary>
/// <param name="Source">The file, as messages name it.</param>
/// <param name="Inputs">The inputs with their working points, measured disturbances included.</param>
/// <param name="Outputs">The outputs, each with the value from which its samples count.</param>
/// <param name="Used">What the model is fitted to.</param>
/// <param name="Unused">What it is checked on.</param>
internal sealed record Dataset(
    string Source, IReadOnlyList<ModelSignal> Inputs, IReadOnlyList<ModelSignal> Outputs, Recording[] Used,
    Recording[] Unused)
{
    /// <summary>
    /// For experiments: the runs in which no input moves. The other recordings are differences from these, so they
    /// start at rest. A log has none: each of its recordings starts in an unknown state, and it has noise and loads.
    /// </summary>
    public Recording[] Undisturbed { get; init; } = [];

    /// <summary>By output and input.</summary>
    public required DelayRange[][] Delays { get; init; }

    /// <summary>For each output, the size of a change that may be rounding.</summary>
    public required double[] Resolution { get; init; }

    /// <summary>For experiments: the time in which each output settles after any step, if it does.</summary>
    public double?[] SettlingTimes { get; init; } = [];

    /// <summary>Whether the plant was seen to be unstable.</summary>
    public bool RunsAway { get; init; }

    /// <summary>Whether the user chose the outputs. Otherwise those that no model explains are left out.</summary>
    public bool AreOutputsNamed { get; init; }

    /// <summary>Whether the user chose the inputs. Otherwise those that move nothing are left out.</summary>
    public bool AreInputsNamed { get; init; }

    /// <summary>How the data came about, for the user.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>What weakens them.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    public bool IsLog => Undisturbed.Length == 0;

    public double FinestStep => Used.Min(recording => recording.Step);

    public double LongestDuration => Used.Max(recording => recording.Duration);

    /// <summary>The experiments without those on the slowest time scale. Null if that leaves none.</summary>
    public Dataset? WithoutSlowest()
    {
        Recording[] Shorter(Recording[] recordings) =>
            [.. recordings.Where(recording => recording.Duration < LongestDuration)];
        return IsLog || Shorter(Used).Length == 0
            ? null
            : this with { Used = Shorter(Used), Unused = Shorter(Unused), Undisturbed = Shorter(Undisturbed) };
    }
}
