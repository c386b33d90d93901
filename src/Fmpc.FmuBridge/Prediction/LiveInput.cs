using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>The places among the controller's options that may be live, in the order of the FMU's inputs.</summary>
internal enum LiveKind
{
    Reference, Boundary, Auxiliary, LimitMin, LimitMax, Price, Forecast, Disturbance, Enable,
    Applied
}

/// <summary>Something that the controller learns only as it runs, from an input of its FMU.</summary>
/// <param name="Kind">What it is.</param>
/// <param name="Index">The position of its output, limit, input or disturbance.</param>
/// <param name="Name">The name of the FMU's input.</param>
/// <param name="Key">The scenario's key that asks for it.</param>
/// <param name="Variable">The variable that it is about, if there is one.</param>
/// <param name="Feed">What a simulated run feeds it, if the scenario says. What an actuator did comes from the run
/// itself.</param>
internal sealed record LiveInput(LiveKind Kind, int Index, string Name, string Key, FmuVariable? Variable, Signal? Feed)
{
    /// <summary>Whether it is a sensor's reading, which may have noise.</summary>
    public bool IsMeasured => Kind is LiveKind.Disturbance or LiveKind.Applied;

    /// <summary>Whether its time counts from the start of the run.</summary>
    public bool IsBoundary => Kind is LiveKind.Boundary or LiveKind.Auxiliary;

    /// <summary>
    /// The options with each <see cref="LiveSignal"/> replaced. The places are always visited in the same order.
    /// </summary>
    /// <param name="options">The options.</param>
    /// <param name="replace">Is given each place's kind, index and signal.</param>
    public static FunnelMpcOptions Rewire(FunnelMpcOptions options, Func<LiveKind, int, Signal, Signal> replace)
    {
        return options with
        {
            Reference = Each(LiveKind.Reference, options.Reference)!,
            Boundary = options.Boundaries is null ? One(LiveKind.Boundary, 0, options.Boundary)! : options.Boundary,
            Boundaries = Each(LiveKind.Boundary, options.Boundaries),
            AuxiliaryBoundaries = Each(LiveKind.Auxiliary, options.AuxiliaryBoundaries),
            Limits = options.Limits?.Select((limit, i) =>
                new Limit(limit.Output, One(LiveKind.LimitMin, i, limit.Min), One(LiveKind.LimitMax, i, limit.Max)))
                    .ToArray(),
            InputPrice = Each(LiveKind.Price, options.InputPrice),
            Disturbances = options.Disturbances?.Select((load, i) =>
                new Disturbance(One(LiveKind.Forecast, i, load.Forecast)!, One(LiveKind.Disturbance, i, load.Measured)))
                    .ToArray(),
            Enable = One(LiveKind.Enable, 0, options.Enable),
            AppliedInput = options.AppliedInput?.Select((signal, i) => One(LiveKind.Applied, i, signal)).ToArray(),
        };

        Signal? One(LiveKind kind, int index, Signal? signal) =>
            signal is LiveSignal ? replace(kind, index, signal) : signal;

        Signal[]? Each(LiveKind kind, IReadOnlyList<Signal>? signals) =>
            signals?.Select((signal, i) => One(kind, i, signal)!).ToArray();
    }

    /// <summary>
    /// How many of the FMU's inputs carry it: a reference comes with as many derivatives as the relative degree.
    /// </summary>
    public int Width(int degree) => Kind == LiveKind.Reference ? degree + 1 : 1;
}
