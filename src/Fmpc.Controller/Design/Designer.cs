using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Design;

/// <summary>Applies the design rule, and derives what the user left open from the scales of plant and funnel.</summary>
internal static class Designer
{
    /// <summary>The input at the end of its range costs as much as an error of 0.45·θ.</summary>
    private const double FullInputCost = 0.25;

    /// <param name="settings">The user's choices.</param>
    /// <param name="plant">The plant at its start.</param>
    /// <param name="boundary">ψ.</param>
    /// <param name="time">The start time.</param>
    /// <param name="outputs">The scaled outputs and their first r − 1 derivatives at the start, output by output within each order.</param>
    /// <exception cref="FmpcException">The start is outside the funnel, or a given value breaks a condition.</exception>
    public static (FunnelDesign Design, DesignProblem Problem) Make(
        Settings settings, PlantAnalysis plant, BoundarySamples boundary, double time, double[] outputs)
    {
        FunnelMpcOptions options = settings.Options;
        int r = plant.RelativeDegree, m = settings.OutputScale.Length;
        Signal[] reference = [.. options.Reference.Select(signal => signal.WithSmoothness(r))];
        var error = new Matrix(r, m);
        for (int i = 0; i < m; i++)
        {
            double[] derivatives = CheckedStart(reference[i], time, settings.Duration, r);
            for (int order = 0; order < r; order++)
            {
                error[order, i] = outputs[(order * m) + i] - (derivatives[order] / settings.OutputScale[i]);
            }
        }

        double distance = Dense.Norm(error[0]), width = boundary.AtStart([1]);
        Settings.Require(
            distance < width,
            nameof(options.Boundary),
            $"The start is outside the funnel: the error is {distance:G6} and the boundary {width:G6}. Widen the funnel at t = 0, for example by adding {2 * distance:G3}*exp(-t), or start nearer to the reference.");
        Settings.Require(
            options.Gains is null || (options.Gains.Count == r - 1 && options.Gains.All(gain => gain is > 0 and < double.PositiveInfinity)),
            nameof(options.Gains),
            $"The relative degree is {r}, so the design takes {r - 1} positive gain(s), but it was given [{string.Join(", ", (options.Gains ?? []).Select(DesignProblem.Format))}]. Correct them, or leave them out.");

        // In the time 1/rate the full input moves the output across the narrowest funnel. The rate stays well below that of the sampling.
        Matrix effort = Matrix.Build(m, m, (j, i) => plant.InverseGain[j, i] * settings.OutputScale[i] / settings.Inputs.Range[j]);
        double rate = Math.Min(0.3 / options.Shift, Math.Pow(MatrixFunctions.SpectralNorm(effort) * boundary.Narrowest, -1.0 / r));
        var problem = new DesignProblem(options, boundary, error, rate);
        FunnelDesign design = options.Design == DesignRule.Theorem ? TheoremRule.Apply(problem) : TightRule.Apply(problem);

        double unit = Math.Max(options.Shift, settings.Step);
        double horizon = options.Horizon ?? Math.Clamp(1.6 / design.Gains.Append(rate).Min(), Math.Max(10 * options.Shift, 3 * unit), 30 * unit);
        double pieces = Math.Max(1, Math.Ceiling((horizon / settings.Step) - 1e-6));
        Settings.Require(
            pieces <= FunnelMpcOptions.MaxPieces,
            options.Horizon is null ? nameof(options.Step) : nameof(options.Horizon),
            $"The horizon {horizon:G6} has {pieces} pieces of length {settings.Step}, and the limit is {FunnelMpcOptions.MaxPieces}. Shorten the horizon or lengthen the step.");
        design = design with
        {
            Horizon = pieces * settings.Step,
            Step = settings.Step,
            Reference = reference,
            InputWeights = [.. settings.Inputs.Range.Select(range => options.InputWeight ?? FullInputCost / (range * range))],
        };
        return (design, problem);
    }

    /// <summary>A reference's derivatives at the start, once it has proved finite over the run.</summary>
    private static double[] CheckedStart(Signal reference, double start, double duration, int count)
    {
        const int Samples = 500;
        double[] derivatives = new double[count];
        for (int i = 0; i <= Samples; i++)
        {
            double time = start + (duration * i / Samples);
            reference.Evaluate(time, derivatives);
            if (!Dense.IsFinite(derivatives))
            {
                throw new FmpcException(
                    $"The reference, or one of the {count - 1} derivative(s) that the plant needs of it, is not finite at t = {DesignProblem.Format(time)}. "
                    + "Use a reference that is defined and smooth over the whole run.",
                    nameof(FunnelMpcOptions.Reference));
            }
        }

        reference.Evaluate(start, derivatives);
        return derivatives;
    }
}
