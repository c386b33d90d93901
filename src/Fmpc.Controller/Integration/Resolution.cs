namespace Fmpc.Controller.Integration;

/// <summary>
/// How finely a stretch of time is integrated: by the stiff method, or by 2^Level equal explicit steps between two nodes.
/// Equal steps keep the result smooth in time and in the input, as differences in both need.
/// </summary>
internal record struct Resolution(int Level, bool Stiff, bool TooFine)
{
    /// <summary>The resolution to try next time.</summary>
    public readonly Resolution Relaxed => new(TooFine && Level > 0 ? Level - 1 : Level, Stiff, false);
}
