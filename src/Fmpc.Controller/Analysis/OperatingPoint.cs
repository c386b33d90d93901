using Fmpc.Controller.Integration;

namespace Fmpc.Controller.Analysis;

/// <summary>How each of a model's outputs answers the inputs, at its start state and one input.</summary>
/// <param name="Input">That input.</param>
/// <param name="InputScale">The typical size of each input.</param>
/// <param name="Outputs">The outputs there.</param>
/// <param name="Responses">Their relative degrees and gains.</param>
/// <param name="Linearization">Null if the model hides its state.</param>
internal sealed record OperatingPoint(
    double[] Input, double[] InputScale, double[] Outputs, OutputResponse[] Responses, Linearization? Linearization)
{
    /// <summary>
    /// The relative degrees at a state near the start. One may be lower there, as a quadrotor's is once it tilts.
    /// </summary>
    public int?[] NearbyDegrees { get; private init; } = [.. Responses.Select(response => response.Degree)];

    /// <summary>Inputs across a range, short of its ends, where a limiter in the model would cut in.</summary>
    public static double[][] Across(double[] middle, double[] range) =>
        [.. ((double[])[0.8, -0.8])
            .Select(share => middle.Zip(range, (value, reach) => value + (share * reach)).ToArray())];

    /// <summary>
    /// Analyses at the first of some inputs at which the first outputs all answer, or else at the very first. The
    /// model's memory at that one is saved in <see cref="Simulator.Now"/>, and the model is left there.
    /// </summary>
    /// <exception cref="FmpcException">The model cannot be evaluated at the very first.</exception>
    public static OperatingPoint Find(
        IPredictionModel model, double time, double[] state, double[][] inputs, double[] inputScale, double longestStep,
        int required)
    {
        if ((model as IHybridModel)?.Update(time, state, inputs[0]) == false
            || (model as IModelMemory)?.Save(Simulator.Now) == false)
        {
            throw Unusable();
        }

        OperatingPoint? At(double[] point, double[] input, bool settles) =>
            Attempt(model, time, [.. point], input, inputScale, longestStep, settles);
        bool Answers(OperatingPoint? point) =>
            point?.Responses.Take(required).All(response => response.Degree is not null) == true;

        OperatingPoint found = Analyse(model, time, state, inputs[0], inputScale, longestStep);
        found = Answers(found)
            ? found
            : inputs.Skip(1).Select(input => At(state, input, settles: true)).FirstOrDefault(Answers) ?? found;
        if (model is not IHybridModel && found.Linearization is { } linear
            && found.Responses.Any(response => response.Degree > 1)
            && At([.. state.Select((value, j) => value + (0.01 * linear.Scale[j] * Math.Sin(j + 1.3)))], found.Input,
                settles: false) is { } nearby)
        {
            found = found with { NearbyDegrees = [.. nearby.Responses.Select(response => response.Degree)] };
        }

        return found;
    }

    private static FmpcException Unusable() =>
        new("The model fails at its start, or cannot save its state. Check its parameters and start values.");

    private static OperatingPoint? Attempt(
        IPredictionModel model, double time, double[] state, double[] input, double[] inputScale, double longestStep,
        bool settles)
    {
        try
        {
            return settles && (model as IHybridModel)?.Update(time, state, input) == false
                ? null
                : Analyse(model, time, state, input, inputScale, longestStep);
        }
        catch (FmpcException)
        {
            return null;
        }
        finally
        {
            (model as IModelMemory)?.Restore(Simulator.Now);
        }
    }

    private static OperatingPoint Analyse(
        IPredictionModel model, double time, double[] state, double[] input, double[] inputScale, double longestStep)
    {
        double[] outputs = new double[model.OutputCount];
        if (model is ISteppedModel stepped and not IOdeModel)
        {
            return stepped.ReadOutputs(outputs)
                ? new(input, inputScale, outputs,
                    SteppedResponses.Of(stepped, time, input, inputScale, longestStep), null)
                : throw Unusable();
        }

        var linear = new Linearization((IOdeModel)model, time, state, input);
        return new(input, inputScale, linear.Value[state.Length..],
            [.. outputs.Select((_, i) => OutputResponse.Of(linear, i))], linear);
    }
}
