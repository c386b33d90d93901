using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Export;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Hosting;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using Fmpc.FmuBridge.Scenarios;

namespace Fmpc.FmuBridge;

/// <summary>Packs the prebuilt runtime, a scenario and its model into a controller FMU. Nothing is compiled.</summary>
public static class ControllerExport
{
    /// <summary>
    /// Writes the controller as an <c>.fmu</c>, or plant and controller wired together as an <c>.ssp</c>. The same
    /// inputs give the same bytes. The model is loaded to try the design. If anything fails, an older file at
    /// <paramref name="path"/> stays as it was.
    /// </summary>
    /// <param name="scenario">What to control, and how.</param>
    /// <param name="path">The file to write. Its extension chooses the format.</param>
    /// <param name="fmiVersion">The controller's FMI version: 2 or 3.</param>
    /// <exception cref="FmpcException">The scenario, its FMUs or the path cannot be used.</exception>
    public static ExportResult Write(Scenario scenario, string path, int fmiVersion = 2)
    {
        ArgumentNullException.ThrowIfNull(scenario);
        bool isSystem = CheckTarget(scenario, path, fmiVersion);
        ScenarioBinding binding = ScenarioBinding.Resolve(scenario);
        var notes = new List<string>();
        using var warnings = new FmuWarnings(notes.Add);
        using var model = new ModelSource(scenario);
        string modelFile = ModelSource.FileName(binding.IsLinear);
        DryRun trial = DryRun.Of(scenario, binding, model, notes);
        notes.AddRange(trial.Design is null ? [] : DesignWarnings.Of(scenario, binding, trial.Design));
        IReadOnlyList<NativeRuntime> runtimes = NativeRuntime.For(model.Archive, notes);
        IReadOnlyList<(string Name, byte[] Content)> resources =
            [.. ScenarioCopy.Files(binding.Explicit, modelFile), .. trial.Habits.Files()];
        var layout = new InterfaceLayout(scenario, binding, trial, fmiVersion, resources, notes);
        var description = new DescriptionWriter(layout, binding, scenario.Simulation);

        var fmu = new ZipWriter();
        fmu.Add("modelDescription.xml", description.ToBytes());
        fmu.Add("documentation/index.html",
            Encoding.UTF8.GetBytes(Documentation.Page(layout.Table, binding, description.Identifier)));
        fmu.Add("documentation/externalDependencies.txt", Encoding.UTF8.GetBytes(Documentation.Dependencies(binding)));
        fmu.Add("documentation/licenses/license.txt", Documentation.Licenses());
        foreach ((string name, byte[] content) in resources.Append(
            (ControllerInterface.FileName, layout.Table.ToBytes())))
        {
            fmu.Add($"resources/{name}", content);
        }

        fmu.Store($"resources/{modelFile}", model.ToBytes());
        foreach (NativeRuntime runtime in runtimes)
        {
            runtime.AddTo(fmu, fmiVersion, description.Identifier);
        }

        AtomicFile.Write(path,
            (isSystem ? new SystemPackage(scenario, binding, layout.Table).Around(fmu, notes) : fmu).WriteTo);
        return new ExportResult(
            [.. runtimes.Select(runtime => runtime.Platform.Folder(fmiVersion))], notes, layout.Table);
    }

    /// <summary>Whether the path asks for a whole system.</summary>
    private static bool CheckTarget(Scenario scenario, string path, int fmiVersion)
    {
        string extension = Path.GetExtension(path).ToLowerInvariant();
        if (extension is not (".fmu" or ".ssp"))
        {
            throw new FmpcException(
                $"{path}: the name must end in .fmu for the controller, or in .ssp for the wired loop.");
        }

        StringComparer paths = OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase;
        if (new[] { scenario.Plant.Path, scenario.Model.Path }.Select(RealPath).Contains(RealPath(path), paths))
        {
            throw new FmpcException(
                $"{path} is the scenario's own plant or model, and would be overwritten. Choose another name.");
        }

        return fmiVersion is 2 or 3
            ? extension == ".ssp"
            : throw new FmpcException($"The FMI version must be 2 or 3, not {fmiVersion}.");
    }

    /// <summary>The path with every link in it followed.</summary>
    private static string RealPath(string path)
    {
        path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        if (Path.GetDirectoryName(path) is not string parent)
        {
            return path;
        }

        var file = new FileInfo(Path.Combine(RealPath(parent), Path.GetFileName(path)));
        return file.LinkTarget is null
            ? file.FullName
            : RealPath(file.ResolveLinkTarget(returnFinalTarget: true)!.FullName);
    }
}
