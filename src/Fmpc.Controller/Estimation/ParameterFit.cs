using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Gauss–Newton on one recording. The unknowns are the parameters in shares of their ranges, and beside them what is
/// unknown but not wanted: constant loads, and the state at the start. A measurement counts less the more of it stays
/// unexplained, so that a kick or a changing load is not taken for a parameter.
/// </summary>
internal sealed class ParameterFit
{
    /// <summary>Of a larger model, only the states nearest to the measurements are fitted.</summary>
    private const int MostStates = 24;

    /// <summary>The step for differences, and the least noise, as shares of a change that matters.</summary>
    private const double Step = 1e-3, LeastNoise = 2e-4;

    private readonly Recording recording;
    private readonly ControlTask task;
    private readonly IOdeModel model;
    private readonly int count;

    /// <summary>After the parameters, where each unknown goes in (x, u), and how far it may be off.</summary>
    private readonly (int Place, double Spread)[] others;
    private readonly double[] units;
    private readonly double[] point;
    private readonly double[] values;

    /// <summary>
    /// What the model leaves of each recorded measurement, and in each row how an unknown changes the model's.
    /// </summary>
    private readonly double[] misses, shown;
    private readonly Matrix slopes;
    private readonly double[] weights;
    private readonly double[] step;
    private readonly LinearSystem normal;

    /// <param name="recording">The data.</param>
    /// <param name="task">The parameters and the stated noise.</param>
    /// <param name="model">The model, with its drifts.</param>
    /// <param name="response">The scales.</param>
    /// <param name="stateOrder">The states, those nearest to the measurements first.</param>
    /// <param name="units">A change of each measurement that matters; infinite for one that is not used.</param>
    public ParameterFit(Recording recording, ControlTask task, IOdeModel model, StepResponse response, int[] stateOrder,
        double[] units)
    {
        this.recording = recording;
        this.task = task;
        this.model = model;
        this.units = units;
        count = task.Learned.Length;
        int n = stateOrder.Length, m = task.Actuators.Count;
        others =
        [
            .. stateOrder.Take(MostStates).Select(i => (i, 10 * response.StateScale[i])),
            .. response.InputScale.Select((scale, j) => (n + j, 3 * scale)),
            .. task.Disturbances.Index().Where(input => input.Item.Measured is null)
                .Select(input =>
                    (n + m + input.Index, Math.Max(1, 0.3 * Math.Abs(input.Item.Forecast.ValueAt(task.StartTime))))),
        ];
        point = new double[n + model.InputCount];
        values = new double[count];
        Unknowns = new double[count + others.Length];
        step = new double[Unknowns.Length];
        normal = new(Unknowns.Length);
        misses = new double[recording.Measured.Data.Length];
        shown = new double[misses.Length];
        slopes = new(Unknowns.Length, misses.Length);
        weights = new double[units.Length];
    }

    /// <summary>The parameters, and then the others in units of their spread.</summary>
    public double[] Unknowns { get; }

    /// <summary>The loads on the model's inputs in the last run.</summary>
    public ReadOnlySpan<double> Loads => point.AsSpan(recording.FirstState.Length);

    private int Used => recording.Length * units.Length;

    /// <summary>Gives the model parameters, in shares of their ranges. False if it refuses them.</summary>
    public bool Set(ReadOnlySpan<double> shares)
    {
        for (int j = 0; j < count; j++)
        {
            values[j] = task.Learned[j].At(shares[j]);
        }

        return model.SetParameters(values);
    }

    /// <summary>
    /// Runs the model, which must have its parameters. Returns the largest miss beyond the stated noise in units, or
    /// NaN.
    /// </summary>
    public double Evaluate()
    {
        if (!Run(findsSteps: true) || !Run(findsSteps: false))
        {
            return double.NaN;
        }

        double largest = 0;
        for (int at = 0; at < Used; at++)
        {
            misses[at] = recording.Measured.Data[at] - shown[at];
            int i = at % units.Length;
            largest = double.IsFinite(misses[at])
                ? Math.Max(largest, (Math.Abs(misses[at]) - (4 * task.Noise[i])) / units[i])
                : largest;
        }

        return largest;
    }

    /// <summary>After <see cref="Evaluate"/>, finds the slopes. It leaves the model with other parameters.</summary>
    public bool Differentiate()
    {
        for (int j = Unknowns.Length - 1; j >= 0; j--)
        {
            double unchanged = Unknowns[j], change = j < count && unchanged > 0.5 ? -Step : Step;
            Unknowns[j] += change;
            bool runs = (j >= count || Set(Unknowns)) && Run(findsSteps: false);
            Unknowns[j] = unchanged;
            if (!runs)
            {
                return false;
            }

            for (int at = 0; at < Used; at++)
            {
                slopes[j, at] = double.IsFinite(misses[at])
                    ? (shown[at] - recording.Measured.Data[at] + misses[at]) / change
                    : 0;
            }
        }

        return true;
    }

    /// <summary>Minimises on the slopes, with the parameters within their ranges.</summary>
    /// <param name="mean">What was known of the parameters before.</param>
    /// <param name="information">How well, as the inverse of a covariance.</param>
    /// <param name="covariance">Receives the covariance of the result.</param>
    /// <returns>The step in each unknown; empty if the equations are singular.</returns>
    public ReadOnlySpan<double> Solve(ReadOnlySpan<double> mean, in Matrix information, in Matrix covariance)
    {
        Array.Clear(step);
        for (int round = 0; round < 3; round++)
        {
            Reweigh(isFirst: round == 0);
            if (!SolveOnce(mean, information, holdsBounds: false))
            {
                return default;
            }
        }

        Span<double> column = stackalloc double[step.Length];
        for (int j = 0; j < count; j++)
        {
            column.Clear();
            column[j] = 1;
            normal.Solve(column);
            column[..count].CopyTo(covariance[j]);
        }

        return SolveOnce(mean, information, holdsBounds: true) ? step : default;
    }

    /// <summary>
    /// A miss that changes slowly is no noise. It counts as one sample only, and as more than the fit has left of it.
    /// </summary>
    private void Reweigh(bool isFirst)
    {
        for (int i = 0; i < units.Length; i++)
        {
            double squares = 0, changes = 0, before = double.NaN;
            for (int at = i; at < Used && !isFirst; at += units.Length)
            {
                double left = misses[at];
                for (int j = 0; j < step.Length; j++)
                {
                    left -= slopes[j, at] * step[j];
                }

                squares += double.IsFinite(left) ? left * left / recording.Length : 0;
                changes += double.IsFinite(left - before)
                    ? (left - before) * (left - before) / (2 * recording.Length)
                    : 0;
                before = left;
            }

            double white = Math.Max(changes, task.Noise[i] * task.Noise[i]), slow = Math.Max(0, squares - (2 * white));
            weights[i] = 1 / (Math.Pow(LeastNoise * units[i], 2) + white + (30 * recording.Length * slow));
        }
    }

    /// <summary>With bounds, a parameter that the last step took out of its range is held at the end of it.</summary>
    private bool SolveOnce(ReadOnlySpan<double> mean, in Matrix information, bool holdsBounds)
    {
        for (int j = 0; j < step.Length; j++)
        {
            double wanted = Unknowns[j] + step[j], right = j < count ? 0 : -Unknowns[j];
            for (int k = 0; k < step.Length; k++)
            {
                normal.Matrix[j, k] =
                    Weighted(slopes[j], slopes[k]) + (j < count && k < count ? information[j, k] : j == k ? 1 : 0);
                right += j < count && k < count ? information[j, k] * (mean[k] - Unknowns[k]) : 0;
            }

            step[j] = right + Weighted(slopes[j], misses);
            if (holdsBounds && j < count && wanted is < 0 or > 1)
            {
                normal.Matrix[j].Clear();
                normal.Matrix[j, j] = 1;
                step[j] = Math.Clamp(wanted, 0, 1) - Unknowns[j];
            }
        }

        if (!normal.Factor())
        {
            return false;
        }

        normal.Solve(step);
        return Dense.IsFinite(step);
    }

    private double Weighted(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        double sum = 0;
        for (int at = 0; at < Used; at++)
        {
            sum += left[at] == 0 ? 0 : weights[at % units.Length] * left[at] * right[at];
        }

        return sum;
    }

    private bool Run(bool findsSteps)
    {
        Array.Clear(point);
        recording.FirstState.CopyTo(point, 0);
        for (int k = 0; k < others.Length; k++)
        {
            point[others[k].Place] += others[k].Spread * Unknowns[count + k];
        }

        return recording.Replay(point.AsSpan(0, recording.FirstState.Length), Loads, shown, findsSteps);
    }
}
