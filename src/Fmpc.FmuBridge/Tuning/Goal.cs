using Fmpc.FmuBridge.Import;
using static Fmpc.FmuBridge.Tuning.Rounding;

namespace Fmpc.FmuBridge.Tuning;

/// <summary>What a draft asks of one output.</summary>
/// <param name="Output">The variable.</param>
/// <param name="Level">The first set point.</param>
/// <param name="Move">The step from there, or the amplitude of a wave. It is a round number.</param>
internal sealed record Goal(FmuVariable Output, double Level, double Move)
{
    /// <summary>Whether the output cannot hold another value, and follows a sine.</summary>
    public bool IsWave { get; init; }

    /// <summary>The slope of a ramp that is added, for an output that cannot stand still.</summary>
    public double Rate { get; init; }

    /// <summary>The way in which the output moves at first, if it is left alone.</summary>
    public int Heading { get; init; }

    /// <summary>How it leaves its start whatever the inputs do, if that is by more than the move.</summary>
    public Surge? Surge { get; init; }

    /// <summary>The goal with the round move that is nearest below another.</summary>
    public Goal WithMove(double move) => this with { Move = Math.CopySign(Down(Math.Abs(move)), move) };

    /// <summary>The reference, as a formula of the time since the start.</summary>
    public string Reference(string time, string stepTime, double timeScale)
    {
        double level = Against(Level, Math.Abs(Move));
        string shape = IsWave ? $"sin({Over(time, timeScale)})" : $"step(t - {stepTime})";
        string ramp = Rate == 0 ? "" : $" {Sign(Rate)} {Factor(ToDigits(Math.Abs(Rate), 3))}{time}";
        return (level != 0 ? $"{Text(level)} {Sign(Move)} " : Move < 0 ? "-" : "") + Factor(Math.Abs(Move))
            + shape + ramp;
    }

    /// <summary>
    /// The boundary as a TOML value. A wave starts with a slope that the plant lacks, so its funnel is wide at first.
    /// So is that for a surge, if a settling time is given.
    /// </summary>
    public string Boundary(double share, double timeScale, double? settle) => IsWave
        ? $"\"{Text(share * Math.Abs(Move))} + {Factor(Math.Abs(Move) / 4)}exp(-{Over("t", timeScale)})\""
        : settle is not null && Surge is { } surge
            ? $"\"{Text(share * Math.Abs(Move))} + {Factor(surge.Room)}exp(-{Over("t", surge.Decay(settle.Value))})\""
        : Text(share * Math.Abs(Move));

    private static char Sign(double value) => value < 0 ? '-' : '+';

    private static string Factor(double value) => value == 1 ? "" : $"{Text(value)}*";

    private static string Over(string time, double scale) =>
        scale <= 1 ? Factor(ToDigits(1 / scale, 2)) + time : $"{time}/{Text(scale)}";
}

/// <summary>A plant's start-up, in which no input can keep an output where it began.</summary>
/// <param name="Size">The least that it strays.</param>
/// <param name="Time">When it can be back.</param>
internal sealed record Surge(double Size, double Time)
{
    /// <summary>What is added to the boundary at the start.</summary>
    public double Room => Nearest(3 * Size);

    /// <summary>Its time constant. A plan looks a settling time ahead, and must still fit there.</summary>
    public double Decay(double settle) => Nearest(Math.Max(Time, settle));

    /// <summary>When it has faded to a fifth of a boundary.</summary>
    public double End(double boundary, double settle) => Up(Decay(settle) * Math.Log(5 * Room / Math.Abs(boundary)));
}

/// <summary>What a draft allows one input.</summary>
/// <param name="Input">The input.</param>
/// <param name="Offset">The value about which it works.</param>
/// <param name="Reach">How far it may go from there, if it has no declared range.</param>
internal sealed record Drive(CandidateInput Input, double Offset, double Reach)
{
    /// <summary>The offset without the digits that do not matter.</summary>
    public double Middle => Input.Clamp(Against(Offset, Reach));

    public double Min => Input.HasRange ? Input.Min : Input.Clamp(ToDigits(Middle - Up(Reach), 12));

    public double Max => Input.HasRange ? Input.Max : Input.Clamp(ToDigits(Middle + Up(Reach), 12));
}
