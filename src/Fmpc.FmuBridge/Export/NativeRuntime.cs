using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Export;

/// <summary>
/// One platform's entry library and runtime, which the build leaves in <c>fmpc-runtime/PLATFORM.zip</c> beside the program.
/// </summary>
internal sealed record NativeRuntime(FmuPlatform Platform)
{
    private string Archive => Path.Combine(AppContext.BaseDirectory, "fmpc-runtime", $"{Platform.Fmi2Folder}.zip");

    /// <summary>
    /// The runtimes of the platforms on which the model can predict. Each other one gets a note. A model without an
    /// archive needs no binary.
    /// </summary>
    /// <exception cref="FmpcException">There is none.</exception>
    public static IReadOnlyList<NativeRuntime> For(FmuArchive? model, List<string> notes)
    {
        NativeRuntime[] all = [new(FmuPlatform.Linux64), new(FmuPlatform.Win64)];
        string[] obstacles = [.. all.Select(runtime => runtime.Obstacle(model)).OfType<string>()];
        notes.AddRange(obstacles);
        return obstacles.Length < all.Length
            ? [.. all.Where(runtime => runtime.Obstacle(model) is null)]
            : throw new FmpcException($"The controller would have no binary. {string.Join(' ', obstacles)}");
    }

    public void AddTo(ZipWriter fmu, int fmiVersion, string identifier)
    {
        foreach (ZipEntry entry in ZipWriter.Read(File.ReadAllBytes(Archive))
            .OrderBy(entry => entry.Name, StringComparer.Ordinal))
        {
            string name = entry.Name == $"entry{Platform.Extension}" ? identifier + Platform.Extension : entry.Name;
            bool isBinary = name.EndsWith(Platform.Extension, StringComparison.Ordinal);
            fmu.Add(entry with
            {
                Name = isBinary
                ? $"binaries/{Platform.Folder(fmiVersion)}/{name}" : $"documentation/licenses/{name}"
            });
        }
    }

    private string? Obstacle(FmuArchive? model)
    {
        if (model is not null && FmuModel.KindOf(model, Platform) is var kind
            && (model.FindBinary(kind, Platform) is null
                || (kind == FmuKind.CoSimulation && !model.Description.CoSimulation!.HasState)))
        {
            return $"{Platform.Fmi2Folder} is left out: {model.Description.Source} has no binary to predict with there.";
        }

        return File.Exists(Archive)
            ? null
            : $"{Platform.Fmi2Folder} is left out: this installation was built without the runtime for it.";
    }
}
