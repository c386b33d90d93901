using Fmpc.Controller.Tasks;

namespace Fmpc.Controller;

/// <summary>Which promise is kept when not all can be: the higher.</summary>
public enum PromiseRank
{
    /// <summary>Outputs stay near their references. Touching the boundary breaks it.</summary>
    Funnel,

    /// <summary>A variable stays between a minimum and a maximum, which it may touch.</summary>
    Limit,
}

/// <summary>
/// Something that must hold at all times: variables stay between a lower and an upper side. With several variables, the
/// Euclidean norm of their shares stays below 1. A funnel, an output's own funnel and a limit are all of this type.
/// Immutable.
/// </summary>
public sealed record Promise
{
    internal Promise(PromiseRank rank, Band[] bands, Signal? boundary)
    {
        Rank = rank;
        Bands = bands;
        Boundary = boundary;
        Outputs = [.. bands.Select(band => band.Output)];
        Name = string.Join(", ", bands.Select(band => band.Name));
    }

    /// <summary>The names of its variables.</summary>
    public string Name { get; }

    /// <summary>Which promises it gives way to.</summary>
    public PromiseRank Rank { get; }

    /// <summary>The positions of its variables among the model's outputs.</summary>
    public IReadOnlyList<int> Outputs { get; }

    /// <summary>
    /// Whether the theorem covers it, for an exact model and a large enough actuator. Otherwise only a run checks it.
    /// </summary>
    public bool IsProven => WhyUnproven is null;

    /// <summary>
    /// What puts it outside the theorem, as a clause such as "an input's rate is bounded"; null if nothing does.
    /// </summary>
    public string? WhyUnproven => Doubt.Value;

    internal Band[] Bands { get; private init; }

    /// <summary>ψ, for a promise whose bands have an aim.</summary>
    internal Signal? Boundary { get; }

    /// <summary>One for each group of its variables that share a relative degree; empty before the design.</summary>
    internal Chain[] Chains { get; private init; } = [];

    /// <summary>Found on demand, since it may take the zeros of a large model.</summary>
    private Lazy<string?> Doubt { get; init; } = new("no design has been made");

    /// <summary>
    /// This promise as designed. Its bands become those of the chains, whose references are smooth enough for them.
    /// </summary>
    internal Promise With(Chain[] chains, Lazy<string?> doubt) =>
        this with
        {
            Chains = chains,
            Doubt = doubt,
            Bands = [.. chains.SelectMany(chain => chain.Bands).OrderBy(band => band.Output)]
        };

    /// <summary>The promises that options make: the funnels, in the order of their outputs, and then the limits.</summary>
    /// <exception cref="FmpcException">They make none, or a reference lacks its boundary.</exception>
    internal static Promise[] AllOf(FunnelMpcOptions options)
    {
        int tracked = options.Reference.Count;
        IReadOnlyList<Limit> limits = options.Limits ?? [];
        Check.That(tracked + limits.Count > 0, nameof(options.Reference),
            $"There is no reference and no limit. Give one of them.");
        Check.That(tracked == 0 || options.Boundaries is not null || options.Boundary != FunnelMpcOptions.NoBoundary,
            nameof(options.Boundary), $"The reference has no boundary. Give the error that is allowed.");
        Check.That(options.Settle is null || tracked > 0, nameof(options.Settle),
            $"There is no reference that could settle. Give one, or leave the settling time out.");
        Check.Positive(options.Settle, nameof(options.Settle), "settling time");
        double[] scales =
            Check.Fill(tracked == 0 ? null : options.OutputScale, tracked, 1, nameof(options.OutputScale));
        Array.ForEach(scales, scale => Check.Positive(scale, nameof(options.OutputScale), "scale of an output"));

        string NameOf(int output) => options.OutputNames?.ElementAtOrDefault(output) ?? $"output {output + 1}";
        Band[] aimed =
            [.. options.Reference.Select((aim, i) => new Band(i, NameOf(i)) { Aim = aim, Scale = scales[i] })];
        IEnumerable<Promise> funnels = tracked == 0 ? []
            : options.Boundaries is null ? [new(PromiseRank.Funnel, aimed, options.Boundary)]
            : Check.Fill(options.Boundaries, tracked, options.Boundary, nameof(options.Boundaries))
                .Select((boundary, i) => new Promise(PromiseRank.Funnel, [aimed[i]], boundary));
        foreach (Limit limit in limits)
        {
            Check.That((limit.Min ?? limit.Max) is not null, nameof(options.Limits),
                $"The limit on {NameOf(limit.Output)} has no side. Give a minimum, a maximum or both.");
        }

        return [.. funnels, .. limits.Select(limit =>
            new Promise(PromiseRank.Limit,
                [new(limit.Output, NameOf(limit.Output)) { Min = limit.Min, Max = limit.Max }], null))];
    }
}
