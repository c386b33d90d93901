using Fmpc.Controller;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// Tries whether a model gives the same bits again from its saved memory, which a controller's FMU state promises.
/// </summary>
internal static class RepeatCheck
{
    /// <summary>Uses up the model, whose memory of the start must be in slot 0.</summary>
    /// <exception cref="NotSupportedException">The model cannot serialise its memory.</exception>
    public static bool IsExact(FmuModel model, ModelSetup setup)
    {
        var memory = model as IModelMemory;
        if (memory?.Restore(0) == false)
        {
            return false;
        }

        byte[]? bytes = memory?.Serialize(0);
        double[] start = model.ReadInputs();
        double[]? first = Try(0.001);

        // A solver inside the FMU may start from its last solution, which must leave no trace.
        _ = Try(0.01);
        return first != null && Try(0.001) is { } again && first.SequenceEqual(again);

        double[]? Try(double share)
        {
            double[] input = [.. start.Zip(model.InputVariables, (value, variable) => variable.Nudged(value, share))];
            return memory is null || (memory.Deserialize(1, bytes) && memory.Restore(1))
                ? Values(model, setup, input, share)
                : null;
        }
    }

    /// <summary>What the model gives beside its start. A value that it fails to give stays 0.</summary>
    private static double[] Values(FmuModel model, ModelSetup setup, double[] input, double share)
    {
        var outputs = new double[model.OutputCount];
        if (model is not IOdeModel equations)
        {
            var stepped = (ISteppedModel)model;
            _ = stepped.Step(setup.StartTime, setup.Piece ?? 1, input) && stepped.ReadOutputs(outputs);
            return outputs;
        }

        double[] nominals = equations.StateNominals.ToArray(), rates = new double[nominals.Length];
        double[] state =
            [.. equations.InitialState.ToArray().Zip(nominals, (value, nominal) => value + (share * nominal))];
        equations.Evaluate(setup.StartTime, state, input, rates, outputs);
        return [.. rates, .. outputs];
    }
}
