using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>An FMU unpacked to a folder of its own. Disposing it frees its instances and deletes the folder. Not thread-safe.</summary>
internal sealed class FmuPackage : IDisposable
{
    private readonly ScratchFolder folder;
    private readonly List<FmuInstance> instances = [];

    private FmuPackage(FmuArchive archive, ScratchFolder folder) => (Archive, this.folder) = (archive, folder);

    public FmuArchive Archive { get; }

    /// <summary>The description with arrays at their default sizes.</summary>
    public ModelDescription Description => Archive.Description;

    public string Folder => folder.Path;

    /// <exception cref="FmpcException">The file is not a readable FMU of FMI 2.0 or 3.0.</exception>
    public static FmuPackage Open(string path)
    {
        var package = new FmuPackage(FmuArchive.Read(path), new ScratchFolder());
        try
        {
            package.Archive.Unpack(package.Folder);
            return package;
        }
        catch
        {
            package.Dispose();
            throw;
        }
    }

    /// <summary>Loads the binary, makes an instance and sets its parameters and start values. It is then ready to be initialised.</summary>
    /// <param name="kind">The interface to use.</param>
    /// <param name="name">The instance's name.</param>
    /// <param name="parameters">Values by variable name, structural parameters included.</param>
    /// <param name="log">Receives the FMU's messages, on the thread that calls the FMU.</param>
    /// <exception cref="FmpcException">The binary is missing or cannot be loaded, or the FMU or a parameter is refused.</exception>
    public FmuInstance Instantiate(
        FmuKind kind, string name, IReadOnlyDictionary<string, ParameterValue>? parameters = null, Action<FmiStatus, string>? log = null)
    {
        if (Description.Variables.FirstOrDefault(variable => variable is { Type: VariableType.Clock, Causality: Causality.Input })
            is FmuVariable clock)
        {
            throw new FmpcException($"{Description.Source} needs its importer to tick the clock '{clock.Name}', which is not supported. " +
                "Export it again as FMI 2.0, or without input clocks.");
        }

        var values = new StartValues(Description, parameters ?? new Dictionary<string, ParameterValue>());
        string binary = Path.GetFullPath(Path.Combine(Folder, Archive.RequireBinary(kind, FmuPlatform.Current)));
        instances.RemoveAll(instance => instance.IsDisposed);

        // Some FMUs keep their state in globals, and not all of them declare it. A copy of the binary has globals of its own.
        var library = new SharedLibrary(binary, Description.Source, ownCopy: instances.Count > 0);
        var setup = new InstanceSetup(kind, name, Path.Combine(Folder, "resources"), values, library, new FmuLog(values.Description, log));
        FmuInstance instance = Description.FmiVersion == 2 ? new Fmi2Instance(setup) : new Fmi3Instance(setup);
        try
        {
            instance.Restart();
            instances.Add(instance);
            return instance;
        }
        catch
        {
            instance.Dispose();
            throw;
        }
    }

    public void Dispose()
    {
        instances.ForEach(instance => instance.Dispose());
        folder.Dispose();
    }
}
