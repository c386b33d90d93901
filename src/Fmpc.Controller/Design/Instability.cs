using Fmpc.Controller.Analysis;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller.Design;

/// <summary>Looks for states at which a model that is stable at its start is not, as a reactor is once it is warm.</summary>
internal static class Instability
{
    /// <summary>The eigenvalues of a larger model, taken this often, would delay the start.</summary>
    private const int MaxStates = 24;

    /// <summary>
    /// Whether a full input takes the model, within a time, to a state that grows severalfold within a quarter of that
    /// time.
    /// </summary>
    public static bool IsWithinReach(PlantStudy study, double span)
    {
        if (study.Dynamics.Model is not IOdeModel || study.State.Length > MaxStates)
        {
            return false;
        }

        bool isFound = Enumerable.Range(0, study.Task.Actuators.Count)
            .Any(input => IsOnTheWay(study, input, 1, span) || IsOnTheWay(study, input, -1, span));
        study.Dynamics.Simulator.Restore(Simulator.Now);
        return isFound;
    }

    private static bool IsOnTheWay(PlantStudy study, int driven, int direction, double span)
    {
        Dynamics dynamics = study.Dynamics;
        double[] state = [.. study.State], input = [.. study.Input];
        input[driven] += 2 * direction * study.Task.Actuators.Range[driven];
        study.Task.Actuators.Bounds.Project(input.AsSpan(0, study.Task.Actuators.Count));
        Resolution resolution = default;
        for (double from = 0, until = span / 64; until < span / 2; (from, until) = (until, 1.6 * until))
        {
            double time = study.Task.StartTime + from;
            if (!dynamics.Advance(
                from == 0 ? Simulator.Now : Simulator.Scratch, time, until - from, state, input, ref resolution)
                || !dynamics.Simulator.Save(Simulator.Scratch))
            {
                return false;
            }

            if (GrowthAt((IOdeModel)dynamics.Model, time + until - from, state, input) * span > 6)
            {
                return true;
            }
        }

        return false;
    }

    private static double GrowthAt(IOdeModel model, double time, double[] state, double[] input)
    {
        try
        {
            return (Spectrum.Poles(new(model, time, state, input)) ?? []).Select(pole => pole.Real).Append(0).Max();
        }
        catch (FmpcException)
        {
            return 0;
        }
    }
}
