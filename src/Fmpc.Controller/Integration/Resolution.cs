namespace Fmpc.Controller.Integration;

/// <summary>
/// How finely a stretch of time is integrated: by the stiff method, or by 2^Level equal explicit steps between two nodes.
/// Below level 0 one step spans several nodes. Equal steps keep the result smooth in time and in the input, as
/// differences in both need.
/// </summary>
internal record struct Resolution(int Level, bool Stiff, bool TooFine)
{
    /// <summary>The level at which a step spans four intervals.</summary>
    public const int Coarsest = -2;

    /// <summary>The resolution to try next time.</summary>
    public readonly Resolution Relaxed => RelaxedDownTo(0);

    /// <summary>The same with another coarsest level.</summary>
    public readonly Resolution RelaxedDownTo(int coarsest) =>
        new(Math.Max(TooFine ? Level - 1 : Level, coarsest), Stiff, false);
}
