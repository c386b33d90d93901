using Fmpc.Controller;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>A model that <see cref="ModelSource"/> has opened for one controller.</summary>
internal interface IScenarioModel : IPredictionModel, IDisposable
{
    /// <summary>The values of some variables, before the model has been used.</summary>
    /// <exception cref="FmpcException">One is not a finite number.</exception>
    double[] ReadAtStart(IReadOnlyList<string> names);
}
