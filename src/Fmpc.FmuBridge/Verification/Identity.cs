namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// One of several equal parts of a verification, counted from 1. It has every so-manyth corner and sample, and no
/// search.
/// </summary>
internal readonly record struct Shard(int Number, int Count)
{
    public bool Owns(int index) => index % Count == Number - 1;

    public override string ToString() => $"{Number}/{Count}";
}

/// <summary>All that decides a verification's runs. Runs may be put together only if they agree in it.</summary>
/// <param name="Name">The scenario's file name.</param>
/// <param name="Inputs">The hash of the scenario and the files that it names.</param>
/// <param name="Runs">The number of runs of the whole verification.</param>
/// <param name="Seed">The seed of the plan.</param>
/// <param name="Shard">The part of it, or null for the whole.</param>
internal sealed record Identity(string Name, string Inputs, int Runs, int Seed, Shard? Shard)
{
    private const string Format = "fmpc verify 1";

    public string Version { get; init; } = typeof(Identity).Assembly.GetName().Version!.ToString(3);

    /// <summary>
    /// The hash of the controller FMU. It may differ between machines that have built one version for other platforms.
    /// </summary>
    public string Controller { get; init; } = "";

    /// <summary>Null if the bytes are of another format.</summary>
    public static Identity? Read(BinaryReader reader) => reader.ReadString() != Format ? null
        : new(reader.ReadString(), reader.ReadString(), reader.ReadInt32(), reader.ReadInt32(), ReadShard(reader))
        {
            Version = reader.ReadString(),
            Controller = reader.ReadString(),
        };

    public void Write(BinaryWriter writer)
    {
        Array.ForEach([Format, Name, Inputs], writer.Write);
        Array.ForEach([Runs, Seed, Shard?.Number ?? 0, Shard?.Count ?? 0], writer.Write);
        Array.ForEach([Version, Controller], writer.Write);
    }

    private static Shard? ReadShard(BinaryReader reader) =>
        new Shard(reader.ReadInt32(), reader.ReadInt32()) is { Count: > 0 } shard ? shard : null;
}
