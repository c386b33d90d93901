using Fmpc.Controller.Numerics;
using Fmpc.Controller.Optimization;

namespace Fmpc.Controller;

/// <summary>The options, checked against a model's sizes, with each list filled out to its full length.</summary>
internal sealed class Settings
{
    /// <exception cref="FmpcException">An option is out of range, or does not fit the model.</exception>
    public Settings(FunnelMpcOptions options, IPredictionModel model)
    {
        Options = options;
        int m = model.InputCount;
        RequirePositive(options.Shift, nameof(options.Shift), "shift");
        RequirePositive(options.Step, nameof(options.Step), "step");
        RequirePositive(options.Horizon, nameof(options.Horizon), "horizon");
        RequirePositive(options.Duration, nameof(options.Duration), "duration");
        RequirePositive(options.InputLimit, nameof(options.InputLimit), "input limit");
        RequirePositive(options.MaxIterations, nameof(options.MaxIterations), "iteration limit");
        Require(options.InputWeight is null or (>= 0 and < double.PositiveInfinity), nameof(options.InputWeight),
            $"The input weight is {options.InputWeight}. Make it zero or positive.");
        Require(!(options.Horizon < options.Shift * (1 - 1e-9)), nameof(options.Horizon),
            $"The horizon {options.Horizon} is shorter than the shift {options.Shift}. Make it at least as long.");
        Require(options.Reference.Count == model.OutputCount, nameof(options.Reference),
            $"There are {options.Reference.Count} references for {model.OutputCount} outputs. Give one for each.");

        double[] min = Fill(options.InputMin, m, double.NegativeInfinity, nameof(options.InputMin));
        double[] max = Fill(options.InputMax, m, double.PositiveInfinity, nameof(options.InputMax));
        double limit = options.InputLimit ?? double.PositiveInfinity;
        Require(min.Zip(max).All(pair => pair.First < pair.Second), nameof(options.InputMin),
            $"An input's minimum is not below its maximum. Swap or widen them.");
        Require(Dense.Norm([.. min.Zip(max, (low, high) => Math.Clamp(0, low, high))]) < limit, nameof(options.InputLimit),
            $"No input between the minima and maxima has a norm below the limit {limit}. Raise the limit.");
        Inputs = new(min, max, limit);
        Require(Dense.IsFinite(Inputs.Range), nameof(options.InputLimit),
            $"The input is unbounded. Give an input limit, or both a minimum and a maximum for each input.");

        InputOffset = Fill(options.InputOffset, m, 0, nameof(options.InputOffset));
        Require(Dense.IsFinite(InputOffset), nameof(options.InputOffset), $"The input offset must be finite.");
        RestInput = [.. InputOffset];
        Inputs.Project(RestInput);
        OutputScale = Fill(options.OutputScale, model.OutputCount, 1, nameof(options.OutputScale));
        Array.ForEach(OutputScale, scale => RequirePositive(scale, nameof(options.OutputScale), "scale of an output"));
        Noise = Fill(options.MeasurementNoise, model.MeasurementCount, 0, nameof(options.MeasurementNoise));
        Require(Noise.All(noise => noise is >= 0 and < double.PositiveInfinity), nameof(options.MeasurementNoise),
            $"A standard deviation must be zero or positive.");
        OutputMeasurements = [.. Enumerable.Range(0, model.OutputCount).Select(model.MeasurementOf)];
    }

    public FunnelMpcOptions Options { get; }

    public InputSet Inputs { get; }

    public double[] InputOffset { get; }

    /// <summary>The admissible input nearest to the offset.</summary>
    public double[] RestInput { get; }

    public double[] OutputScale { get; }

    public double[] Noise { get; }

    /// <summary>The position of each output among the measurements, or −1.</summary>
    public int[] OutputMeasurements { get; }

    public bool MeasuresOutputs => Array.IndexOf(OutputMeasurements, -1) < 0;

    /// <summary>The length of a piece.</summary>
    public double Step => Options.Step ?? Options.Shift;

    /// <summary>The time over which the conditions on ψ and the reference are checked.</summary>
    public double Duration => Options.Duration ?? (1000 * Options.Shift);

    public static void Require(bool condition, string? setting, FormattableString message)
    {
        if (!condition)
        {
            throw new FmpcException(FormattableString.Invariant(message), setting);
        }
    }

    /// <summary>A list at its full length, from a single entry that serves for all, or from the default.</summary>
    public static double[] Fill(IReadOnlyList<double>? values, int count, double fallback, string setting)
    {
        Require(values is null || values.Count == 1 || values.Count == count, setting,
            $"There are {values?.Count} values where {count} are needed. Give that many, or one for all.");
        return [.. Enumerable.Range(0, count).Select(i => values?[values.Count == 1 ? 0 : i] ?? fallback)];
    }

    private static void RequirePositive(double? value, string setting, string name) =>
        Require(value is null or (> 0 and < double.PositiveInfinity), setting, $"The {name} is {value}. Make it a positive, finite number.");
}
