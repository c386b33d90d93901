using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// Corrects a model whose state cannot be set. The gap between plant and model in each tracked output, y − y_M, is
/// taken as a chain of r integrators driven by the inputs' unknown faults, and a Kalman filter estimates both. The
/// prediction gets the faults, and the gap as an offset. An input of its own pulls the model after the plant, so that
/// the gap stays small even if both are unstable.
/// </summary>
internal sealed class GapObserver : Observer
{
    private readonly int[] degrees;
    private readonly int m;

    /// <summary>
    /// The estimate holds the gaps and their derivatives, order by order, then the loads, then the gains. Time is in
    /// shifts, and a gap's unit is its output's noise.
    /// </summary>
    private readonly KalmanFilter filter;
    private readonly Matrix gaps;
    private readonly Matrix walks, gapSpread, loadSpread;

    /// <summary>Turns an r-th derivative of the gaps into the input that causes it, and back.</summary>
    private readonly Matrix toInput, fromInput;
    private readonly double[][] pullGains;
    private readonly double[] estimate;
    private readonly double[] correction;
    private readonly double[] innovations;
    private readonly double[] force;

    /// <param name="estimator">What is corrected.</param>
    /// <param name="task">The task.</param>
    /// <param name="tuning">The bandwidth.</param>
    /// <param name="response">The scales.</param>
    /// <param name="degrees">The relative degree of each tracked output.</param>
    /// <param name="gain">The move of those outputs in one shift, and its right inverse.</param>
    /// <param name="measured">The first measurements.</param>
    public GapObserver(
        Estimator estimator, ControlTask task, ObserverTuning tuning, StepResponse response, int[] degrees,
        (Matrix Move, Matrix Inverse) gain,
        ReadOnlySpan<double> measured)
        : base(estimator, task, tuning,
            [.. task.OutputMeasurements.Index().Skip(degrees.Length).Where(at => at.Item >= 0).Select(at => at.Index)])
    {
        this.degrees = degrees;
        m = task.Actuators.Count;
        gaps = new(degrees.Max(), degrees.Length);
        int p = degrees.Length, loads = gaps.Data.Length, size = loads + m + m;
        double pullRate = 0.42 * tuning.Bandwidth;
        toInput = Matrix.Build(m, p, (j, i) =>
            gain.Inverse[j, i] * tuning.OutputNoise[i] / Polynomials.Factorial(degrees[i]));
        fromInput =
            Matrix.Build(p, m, (i, j) => gain.Move[i, j] / tuning.OutputNoise[i] * Polynomials.Factorial(degrees[i]));
        pullGains = [.. degrees.Select(degree => Polynomials.FromGains(Enumerable.Repeat(pullRate, degree)))];
        estimate = new double[size];
        correction = new double[size + p];
        innovations = new double[p];
        force = new double[m];

        // The walks are those that give each chain the bandwidth.
        double[] Walk(int i) => [.. Enumerable.Range(0, m).Select(j =>
            toInput[j, i] * Math.Pow(tuning.Bandwidth, degrees[i] + 1) * ObserverTuning.Noise * response.OutputWidths[i]
                / tuning.OutputNoise[i])];
        walks = Matrix.Build(p + m, size, (k, j) => k >= p ? (j == loads + m + k - p ? ObserverTuning.GainWalk : 0)
            : Walk(k).ElementAtOrDefault(j - loads));
        gapSpread = Matrix.Build(loads, size, (k, j) =>
            k == j && k / p < degrees[k % p]
                ? ObserverTuning.StateSpread / ObserverTuning.Noise * Math.Pow(pullRate, k / p)
                : 0);
        loadSpread = Matrix.Build(2 * m, size, (k, j) =>
            j != loads + k ? 0 : k < m
                ? ObserverTuning.LoadSpread * response.InputScale[k]
                : ObserverTuning.GainSpread);
        filter = new(size, p, [.. Enumerable.Range(0, size)], size, walks.Rows + gapSpread.Rows + loadSpread.Rows);
        if (estimator.ModelOutputs() is { IsEmpty: false } outputs)
        {
            for (int i = 0; i < p; i++)
            {
                gaps[0, i] = Gap(i, measured, outputs);
            }
        }

        Alertness = Dense.MaxAbs(gaps[0]) < 4 ? Alertness : 1;
        Restart(Alertness);
        Publish();
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        archive.Exchange("gaps", gaps.Data);
        if (!filter.Exchange(archive))
        {
            Restart(ObserverTuning.Noise);
            Publish();
        }
    }

    protected override SolveStatus Filter(ReadOnlySpan<double> measured, bool modelWorks)
    {
        if (Estimator.ModelOutputs() is not { IsEmpty: false } outputs)
        {
            return SolveStatus.ModelFailed;
        }

        // The model has had the estimated faults, so only the pull has changed the gap: like a load of the opposite sign.
        double shifts = Estimator.Elapsed / Task.Shift;
        Array.Clear(estimate);
        gaps.Data.CopyTo(estimate, 0);
        Dense.AddScaled(estimate.AsSpan(gaps.Data.Length), -1, Estimator.Pull);
        Advance(estimate, shifts);
        for (int k = 0; k < filter.Count; k++)
        {
            Advance(filter[k], shifts);
        }

        filter.Add(walks, Alertness * Math.Sqrt(shifts));
        filter.Compress();
        TakeSlopes(0);
        for (int i = 0; i < degrees.Length; i++)
        {
            int at = Task.OutputMeasurements[i];
            double innovation = Gap(i, measured, outputs) - estimate[i];
            innovations[i] = Believes(at, measured[at], innovation, isSpare: false) ? innovation : double.NaN;
        }

        TakeIn(filter, gapSpread, innovations, correction);
        CorrectInputs(filter, gaps.Data.Length, gaps.Data.Length + m, correction);
        Dense.Combine(gaps.Data, estimate, 1, correction.AsSpan(0, gaps.Data.Length));
        Publish();
        return Dense.IsFinite(innovations) ? SolveStatus.Solved : SolveStatus.BadMeasurement;
    }

    protected override void TakeSlopes(int first)
    {
        for (int k = first; k < filter.Count; k++)
        {
            filter[k][..degrees.Length].CopyTo(filter[k][filter.Size..]);
        }
    }

    private double Gap(int output, ReadOnlySpan<double> measured, ReadOnlySpan<double> outputs) =>
        (measured[Task.OutputMeasurements[output]] - outputs[output]) / Tuning.OutputNoise[output];

    private void Restart(double spread)
    {
        filter.Clear();
        filter.Add(gapSpread, spread);
        filter.Add(loadSpread, Math.Sqrt(spread));
        filter.Compress();
        TakeSlopes(0);
        for (int i = 0; i < degrees.Length; i++)
        {
            filter.Update(i, 0, correction);
        }
    }

    /// <summary>Moves an estimate, or a change of it, on by some shifts.</summary>
    private void Advance(Span<double> vector, double shifts)
    {
        int p = degrees.Length, loads = gaps.Data.Length;
        for (int j = 0; j < m; j++)
        {
            force[j] = vector[loads + j] + (vector[loads + m + j] * Estimator.MeanInput(j));
        }

        for (int i = 0; i < p; i++)
        {
            for (int order = 0; order < degrees[i]; order++)
            {
                double sum = Dense.Dot(fromInput[i], force);
                for (int higher = degrees[i] - 1; higher >= order; higher--)
                {
                    sum = vector[(higher * p) + i] + (sum * shifts / (higher - order + 1));
                }

                vector[(order * p) + i] = sum;
            }
        }
    }

    private void Publish()
    {
        for (int i = 0; i < degrees.Length; i++)
        {
            correction[i] = 0;
            for (int order = 0; order < degrees[i]; order++)
            {
                correction[i] += pullGains[i][order] * gaps[order, i];
                Belief.OutputOffset[i, order] = gaps[order, i] * Tuning.OutputNoise[i] / Math.Pow(Task.Shift, order);
            }
        }

        toInput.Multiply(correction, Estimator.Pull);
    }
}
