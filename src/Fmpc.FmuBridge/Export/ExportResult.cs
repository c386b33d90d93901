using Fmpc.FmuBridge.Hosting;

namespace Fmpc.FmuBridge;

/// <summary>What an export has made. Immutable.</summary>
public sealed class ExportResult
{
    internal ExportResult(IReadOnlyList<string> platforms, IReadOnlyList<string> notes, ControllerInterface table) =>
        (Platforms, Notes, Interface) = (platforms, notes, table);

    /// <summary>
    /// The folders under the FMU's <c>binaries/</c>: each platform that both the runtime and the model have.
    /// </summary>
    public IReadOnlyList<string> Platforms { get; }

    /// <summary>Sentences that the user should see, such as a platform left out or a variable renamed.</summary>
    public IReadOnlyList<string> Notes { get; }

    internal ControllerInterface Interface { get; }
}
