using System.Runtime.CompilerServices;

namespace Fmpc.Controller.Optimization;

/// <summary>
/// Where one feature may be at one node. It is free between Low and High, and meets a side 1/Below or 1/Above beyond.
/// </summary>
internal readonly record struct Edge(double Low, double High, double Below, double Above)
{
    /// <summary>The share of the way to a side, with its sign. NaN stays NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Share(double feature) => At(feature).Share;

    /// <summary>That share, and its derivative by the feature.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (double Share, double Slope) At(double feature)
    {
        // In a funnel the side does not matter, which spares a branch that no processor can predict.
        bool isFunnel = BitConverter.DoubleToInt64Bits(Low) == BitConverter.DoubleToInt64Bits(High)
            && BitConverter.DoubleToInt64Bits(Below) == BitConverter.DoubleToInt64Bits(Above);
        return isFunnel || !(feature < High) ? ((feature - High) * Above, Above)
            : feature <= Low ? ((feature - Low) * Below, Below)
            : (0, 0);
    }
}

/// <summary>A change of set point at one node.</summary>
/// <param name="Side">Where the output comes from: −1, +1, or 0 for no change.</param>
/// <param name="InverseWidth">One over the distance that costs 1 on that side; 0 once the side has closed.</param>
internal readonly record struct Opening(double Side, double InverseWidth)
{
    /// <summary>Whether a share lies on the open side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Covers(double share) => share * Side > 0 && InverseWidth > 0;
}
