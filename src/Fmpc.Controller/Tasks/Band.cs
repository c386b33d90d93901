namespace Fmpc.Controller.Tasks;

/// <summary>
/// One variable of a promise. Its sides lie the promise's boundary around an aim, or are given as they are.
/// </summary>
/// <param name="Output">The position among the model's outputs.</param>
/// <param name="Name">For messages.</param>
internal sealed record Band(int Output, string Name)
{
    /// <summary>The reference, where the variable costs least.</summary>
    public Signal? Aim { get; init; }

    /// <summary>What the boundary is multiplied by.</summary>
    public double Scale { get; init; } = 1;

    public Signal? Min { get; init; }

    public Signal? Max { get; init; }
}

/// <summary>
/// The variables of a promise that share a relative degree r, with p = (s + k_1)…(s + k_{r−1}). While p(d/dt) of the
/// distance to a side stays positive, so does the distance. The cost therefore watches p(d/dt) of the variables, which
/// the input reaches at once.
/// </summary>
/// <param name="Rank">The promise's.</param>
/// <param name="Bands">The variables.</param>
/// <param name="Polynomial">p, in rising order.</param>
internal sealed record Chain(PromiseRank Rank, Band[] Bands, double[] Polynomial)
{
    /// <summary>The bound θ on p(d/dt) of the errors, for bands with an aim.</summary>
    public Signal? Theta { get; init; }

    /// <summary>For a band without an aim: how near to its lower and its upper side the cost begins.</summary>
    public (double Below, double Above) Zone { get; init; }

    /// <summary>A change of p(d/dt) of a scaled variable that matters to the promise. The cost counts in it.</summary>
    public double Unit { get; init; } = 1;

    /// <summary>Whether the variables jump with the input.</summary>
    public bool HasFeedthrough { get; init; }

    /// <summary>How far the variables trail p(d/dt) of them: the sum of 1/k_i.</summary>
    public double Lag => Polynomial.Length > 1 && Polynomial[0] > 0 ? Polynomial[1] / Polynomial[0] : 0;
}
