using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// An FMU, ready to be instantiated. Disposing it frees its instances and deletes what it has unpacked. Not
/// thread-safe.
/// </summary>
internal sealed class FmuPackage : IDisposable
{
    /// <summary>It stays open, so that the FMU can be unpacked again after its file has gone.</summary>
    private readonly FileStream file;
    private readonly List<FmuFolder> folders = [];
    private readonly Dictionary<string, object?> findings = [];

    private FmuPackage(FmuArchive archive)
    {
        Archive = archive;
        file = archive.OpenFile();
    }

    public FmuArchive Archive { get; }

    /// <summary>The description with arrays at their default sizes.</summary>
    /// <summary>Is given to each new instance, so that a search can end work that is deep inside a solve.</summary>
    public CancellationToken Cancellation { get; set; }

    public ModelDescription Description => Archive.Description;

    public string Folder => folders[0].Path;

    /// <exception cref="FmpcException">The file is not a readable FMU of FMI 2.0 or 3.0.</exception>
    public static FmuPackage Open(string path)
    {
        var package = new FmuPackage(FmuArchive.Read(path));
        try
        {
            package.FreeFolder();
            return package;
        }
        catch
        {
            package.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Loads the binary, makes an instance and sets its parameters and start values. It is then ready to be
    /// initialised.
    /// </summary>
    /// <param name="kind">The interface to use.</param>
    /// <param name="name">The instance's name.</param>
    /// <param name="parameters">Values by variable name, structural parameters included.</param>
    /// <param name="log">Receives the FMU's messages, on the thread that calls the FMU.</param>
    /// <exception cref="FmpcException">The binary is missing or cannot be loaded, or the FMU or a parameter is
    /// refused.</exception>
    public FmuInstance Instantiate(
        FmuKind kind, string name, IReadOnlyDictionary<string, ParameterValue>? parameters = null,
        Action<FmiStatus, string>? log = null)
    {
        CheckClocks(kind);
        var values = new StartValues(Description, parameters ?? new Dictionary<string, ParameterValue>());
        FmuFolder folder = FreeFolder();
        string binary = folder.Binary(Archive.RequireBinary(kind, FmuPlatform.Current));
        CallWatch? watch = CallJournal.OfThisProcess?.Watch(Description.Source, Description.FmiVersion, name);
        FmuInstance? instance = null;
        try
        {
            var library = new SharedLibrary(binary, Description.Source, watch);
            var setup =
                new InstanceSetup(kind, name, folder, values, library, new FmuLog(values.Description, log), watch);
            instance = Description.FmiVersion == 2 ? new Fmi2Instance(setup) : new Fmi3Instance(setup);
            instance.Cancellation = Cancellation;
            instance.Restart();
            return folder.User = instance;
        }
        catch
        {
            ((IDisposable?)instance ?? watch)?.Dispose();
            throw;
        }
    }

    /// <summary>What an experiment on the FMU shows. It is made once for each key.</summary>
    public T Finding<T>(string key, Func<T> experiment) =>
        (T)(findings.TryGetValue(key, out object? known) ? known : findings[key] = experiment())!;

    public void Dispose()
    {
        foreach (FmuFolder folder in folders)
        {
            folder.User?.Dispose();
            folder.Dispose();
        }

        file.Dispose();
    }

    private FmuFolder FreeFolder()
    {
        if (folders.Find(folder => folder.User?.IsDisposed != false) is not { } free)
        {
            folders.Add(free = new(Archive, file));
        }

        return free;
    }

    private void CheckClocks(FmuKind kind)
    {
        foreach (FmuVariable clock in Description.Variables.Where(variable =>
            variable is { Causality: Causality.Input, Timing: not null }))
        {
            if (clock.Timing!.Kind == ClockKind.Triggered)
            {
                FmuWarnings.Raise($"Nothing triggers the clock '{clock.Name}' of {Description.Source}, so what depends on it stands still.");
            }
            else if (kind == FmuKind.CoSimulation && Description.CoSimulation?.HasEventMode == false)
            {
                throw new FmpcException($"{Description.Source} needs its importer to tick the clock '{clock.Name}', but its co-simulation " +
                    "has no event mode in which to do that. Export it again with event mode, or with Model Exchange.");
            }
        }
    }
}
