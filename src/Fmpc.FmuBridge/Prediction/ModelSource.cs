using System.Text;
using Fmpc.FmuBridge.Identification;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>What a scenario's controller predicts with: an FMU, or a linear model. Not thread-safe.</summary>
internal sealed class ModelSource : IDisposable
{
    private readonly FmuPackage? package;
    private readonly bool ownsPackage;

    /// <param name="scenario">Names the model.</param>
    /// <param name="plant">The plant, if it is unpacked already and so may serve as the model. It stays the caller's.</param>
    /// <exception cref="Controller.FmpcException">The file cannot be read.</exception>
    public ModelSource(Scenario scenario, FmuPackage? plant = null)
    {
        if (scenario.LinearModel is string path)
        {
            Linear = LinearModelFile.Read(path);
            Description = LinearOdeModel.Describe(Linear, path);
            return;
        }

        ownsPackage = plant is null || scenario.Model.Path != scenario.Plant.Path;
        package = ownsPackage ? FmuPackage.Open(scenario.Model.Path) : plant!;
        Description = package.Description;
    }

    public ModelDescription Description { get; }

    /// <summary>Null for an FMU.</summary>
    public LinearModel? Linear { get; }

    /// <summary>Null for a linear model, which needs no binary.</summary>
    public FmuArchive? Archive => package?.Archive;

    /// <summary>The model's name among an exported controller's resources.</summary>
    public static string FileName(bool isLinear) => isLinear ? "model.json" : "model.fmu";

    /// <summary>What an exported controller holds of the model.</summary>
    public byte[] ToBytes() =>
        Linear is null ? File.ReadAllBytes(Archive!.Path) : Encoding.UTF8.GetBytes(LinearModelFile.ToJson(Linear));

    /// <exception cref="Controller.FmpcException">The FMU cannot predict, cannot be loaded or initialised, or lacks a
    /// variable.</exception>
    public IScenarioModel Open(ModelSetup setup) =>
        Linear is null ? FmuModel.Open(package!, setup) : new LinearOdeModel(Linear, setup);

    public void Dispose()
    {
        if (ownsPackage)
        {
            package!.Dispose();
        }
    }
}
