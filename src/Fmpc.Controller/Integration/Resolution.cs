namespace Fmpc.Controller.Integration;

/// <summary>
/// How finely a stretch of time is integrated: 2^Level equal steps between two nodes, by the explicit or the stiff method.
/// Equal steps keep the result smooth in time and in the input, as differences in both need.
/// </summary>
internal record struct Resolution(int Level, bool Stiff, bool TooFine)
{
    /// <summary>The resolution to try next time.</summary>
    public readonly Resolution Relaxed => new(TooFine && Level > 0 ? Level - 1 : Level, Stiff, false);
}
