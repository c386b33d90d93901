using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Estimation;

/// <summary>
/// An extended Kalman filter on the model. Its estimate is the state, the load on each of the model's inputs, and the
/// gain of each driven one. While the model explains the measurements to well within their noise, the covariance rests
/// and the last gains serve.
/// </summary>
internal sealed partial class KalmanObserver : Observer
{
    /// <summary>The roots kept for the state, beside one for each measurement.</summary>
    private const int StateRank = 24;

    /// <summary>An innovation below this share of the noise tells nothing about the covariance.</summary>
    private const double Quiet = 0.05;

    /// <summary>After this many shifts the covariance has forgotten the start.</summary>
    private const int Settled = 16;

    /// <summary>
    /// A bias walks this much faster than the filter follows, so that it takes the blame before the outputs'
    /// derivatives do.
    /// </summary>
    private const double BiasWalk = 10;

    private readonly IOdeModel model;
    private readonly KalmanFilter filter;
    private readonly Tangent? tangent;
    private readonly Matrix equivalents;
    private readonly Matrix biasDirections;
    private readonly double[] biases;
    private readonly double[] outputs;

    /// <summary>Roots: of one shift's random walk, of a jump of the state, and of the loads and gains at the start.</summary>
    private readonly Matrix walks, stateSpread, loadSpread;

    /// <summary>A change that matters in each entry of (x, u).</summary>
    private readonly double[] scale;

    /// <summary>Infinite for a measurement that is not used.</summary>
    private readonly double[] noise;
    private readonly double[] point;
    private readonly double[] unchanged;
    private readonly double[] shown;
    private readonly double[] moved;
    private readonly double[] innovations;
    private readonly double[] correction;
    private readonly int n;

    /// <summary>The updates that the covariance has had or missed, up to <see cref="Settled"/>.</summary>
    private int taken, missed;

    /// <param name="estimator">What is corrected.</param>
    /// <param name="task">The task.</param>
    /// <param name="tuning">The bandwidth.</param>
    /// <param name="loads">The loads and the noise.</param>
    /// <param name="response">The scales.</param>
    /// <param name="directions">The biases, and the drifts, which are the model's last inputs.</param>
    /// <param name="stateOrder">The states, those nearest to the measurements first.</param>
    /// <param name="isUsed">Which measurements to use.</param>
    public KalmanObserver(
        Estimator estimator, ControlTask task, ObserverTuning tuning, LoadModel loads, StepResponse response,
        LoadDirections directions,
        int[] stateOrder, bool[] isUsed)
        : base(estimator, task, tuning,
            [.. task.OutputMeasurements.Index().Where(at => at.Item >= 0 && !isUsed[at.Item]).Select(at => at.Index)])
    {
        model = (IOdeModel)estimator.Dynamics.Model;
        n = stateOrder.Length;
        int m = task.Actuators.Count, gains = n + model.InputCount, size = gains + m + directions.Orders.Length,
            count = isUsed.Length;
        Matrix drifts = directions.Drifts;
        biasDirections = directions.Biases;
        biases = new double[biasDirections.Rows];
        outputs = new double[model.OutputCount];
        equivalents = loads.Equivalents;
        scale = [.. response.StateScale, .. loads.Scale];
        noise = [.. loads.Noise.Select((level, i) => isUsed[i] ? level : double.PositiveInfinity)];
        point = new double[gains];
        unchanged = new double[gains];
        shown = new double[count];
        moved = new double[count];
        innovations = new double[count];
        correction = new double[size + count];

        Matrix Rows(IEnumerable<(int First, double[] Entries)> parts)
        {
            (int First, double[] Entries)[] rows = [.. parts.Where(part => Dense.MaxAbs(part.Entries) > 0)];
            return Matrix.Build(rows.Length, size, (k, j) => rows[k].Entries.ElementAtOrDefault(j - rows[k].First));
        }

        // A state that the first measurements moved may be off by as much again. Of many states, only those that the
        // inputs excite are.
        double[] surprise = [.. estimator.State.Select((value, i) => value - model.InitialState[i])];
        double[] Driven(double[] row, int j) => [.. row[..n].Select(move => move * response.InputScale[j])];
        stateSpread = Rows(n <= StateRank + count
            ? surprise.Select((part, i) => (i, new[] { double.Hypot(ObserverTuning.StateSpread * scale[i], part) }))
            : response.Moves.SelectMany((run, j) =>
                run.Where((_, k) => k % Math.Min(m, 4) == 0).Select(row => Driven(row, j)))
                .Concat(stateOrder.Take(StateRank / 2)
                    .Select(i => scale[..n].Select((unit, j) => i == j ? unit : 0).ToArray()))
                .Append(surprise).Select(row => (0, row)));
        IEnumerable<(int, double[])> Gains(double spread) =>
            Enumerable.Range(gains, m).Select(j => (j, new[] { spread }));
        loadSpread = Rows(response.InputScale.Select((unit, j) => (n + j, new[] { ObserverTuning.LoadSpread * unit }))
            .Concat(Gains(ObserverTuning.GainSpread)));

        // Each drift comes with white noise along its direction, which damps the filter.
        double[] White(double[] walk)
        {
            double[] move = new double[n];
            drifts.AddTransposedProductTo(walk.AsSpan(walk.Length - drifts.Rows), move);
            return [.. move.Select(entry => 0.5 * entry * task.Shift / tuning.Bandwidth)];
        }

        walks = Rows([.. loads.Walks.Select(walk => (n, walk)), .. loads.Walks.Select(walk => (0, White(walk))),
            .. Gains(ObserverTuning.GainWalk),
            .. directions.Orders.Select((order, k) =>
                (gains + m + k, new[] { BiasWalk * ObserverTuning.Noise * Math.Pow(tuning.Bandwidth, order + 1) })),
            .. Enumerable.Range(0, stateSpread.Rows)
            .Select(k => (0, stateSpread[k].ToArray().Select(entry => 3e-4 * entry).ToArray()))]);
        int[] uncertain = [.. Enumerable.Range(n, size - n)
            .Where(j => Enumerable.Range(0, walks.Rows).Any(k => walks[k, j] != 0) || j < n + m)];
        filter = new(size, count, [.. uncertain, .. stateOrder], uncertain.Length + StateRank + count,
            walks.Rows + stateSpread.Rows + loadSpread.Rows);
        tangent = NewTangent(filter.Rank);

        // Under noise, a start that the model explains is trusted as far as the observer is calm.
        bool isExplained = TakeShown() && Measure([.. model.InitialState, .. estimator.ModelInput], moved)
            && shown.Select((value, i) => Math.Abs(value - moved[i]) / noise[i]).All(miss => miss < 4);
        Alertness = isExplained ? Alertness : 1;
        Restart();
    }

    public override void ForgetBiases()
    {
        Array.Clear(biases);
        equivalents.Multiply(Belief.Load, Belief.Equivalent);
        ClearOffsets();
    }

    public override void Exchange(StateArchive archive)
    {
        base.Exchange(archive);
        taken = archive.ExchangeOr("updates taken", taken, 0);
        missed = archive.ExchangeOr("updates missed", missed, Settled);
        archive.ExchangeOrClear("biases", biases);
        filter.Exchange(archive);
        equivalents.Multiply(Belief.Load, Belief.Equivalent);
    }

    protected override SolveStatus Filter(ReadOnlySpan<double> measured, bool modelWorks)
    {
        if (!modelWorks)
        {
            // An estimated disturbance may have left the model's domain.
            for (int k = 0; k < Task.Disturbances.Length; k++)
            {
                Belief.Load[Task.Actuators.Count + k] *= Task.Disturbances[k].Measured is null ? 0.5 : 1;
            }
        }

        if (!TakeShown())
        {
            return SolveStatus.ModelFailed;
        }

        bool wasQuiet = missed > 0, isQuiet = true, isWhole = true;
        for (int i = 0; i < shown.Length; i++)
        {
            innovations[i] = double.IsFinite(noise[i]) ? (measured[i] - shown[i]) / noise[i] : 0;
            if (double.IsFinite(noise[i])
                && !Believes(i, measured[i], innovations[i],
                    Task.MeasuresOutputs && Array.IndexOf(Task.OutputMeasurements, i) < 0))
            {
                innovations[i] = double.NaN;
                isWhole = false;
            }

            isQuiet &= Math.Abs(innovations[i]) < Quiet;
        }

        if (isQuiet)
        {
            missed = Math.Min(missed + 1, Settled);
            if (n < StateRank && filter.Count > 0)
            {
                // A small model takes these updates as they come, so that the first surprise is no slower than the others.
                CatchUp();
            }

            Array.Clear(correction);
            for (int i = 0; i < shown.Length && taken > 0; i++)
            {
                filter.Repeat(i, innovations[i], correction);
            }
        }
        else
        {
            UpdateCovariance();
        }

        // Where the state is taken as it is, a small or single miss comes from integration or an event's timing, and is
        // no load.
        if (Estimator.Fit is not null && (isQuiet || wasQuiet))
        {
            Array.Clear(correction);
        }

        return !Apply() ? SolveStatus.ModelFailed : isWhole ? SolveStatus.Solved : SolveStatus.BadMeasurement;
    }

    private void Restart()
    {
        filter.Clear();
        filter.Add(stateSpread, Alertness);
        filter.Add(loadSpread, Math.Sqrt(Alertness));
        filter.Compress();
        TakeSlopes(0);
        for (int i = 0; i < shown.Length; i++)
        {
            filter.Update(i, 0, correction);
        }
    }

    /// <summary>Sets the correction. The updates that the covariance has missed since the start come first.</summary>
    private void UpdateCovariance()
    {
        if (filter.Count == 0)
        {
            Restart();
        }

        CatchUp();
        missed = 0;
        taken = Math.Min(taken + 1, Settled);
        Predict();
        TakeIn(filter, stateSpread, innovations, correction);
        if (!filter.IsFinite())
        {
            filter.Clear();
            taken = 0;
        }
    }

    private void CatchUp()
    {
        for (; missed > 0 && taken < Settled; missed--, taken++)
        {
            Predict();
            for (int i = 0; i < shown.Length; i++)
            {
                filter.Update(i, 0, correction);
            }
        }
    }

    private bool Apply()
    {
        int m = Task.Actuators.Count;
        for (int k = 0, i = m; k < Task.Disturbances.Length; k++, i++)
        {
            // An estimate does not turn a disturbance's sign, which the model may not bear.
            double usual = Math.Abs(Estimator.ModelInput[i] - Belief.Load[i]), limit = usual > 0
                ? 0.9 * usual
                : double.PositiveInfinity;
            if (Task.Disturbances[k].Measured is null && correction[n + i] != 0)
            {
                filter.Limit(n + i, Math.Min(0, -limit - Belief.Load[i]), Math.Max(0, limit - Belief.Load[i]),
                    correction);
            }
        }

        CorrectInputs(filter, n, point.Length, correction);
        if (!Dense.IsFinite(correction))
        {
            return false;
        }

        Dense.AddScaled(Estimator.State, 1, correction.AsSpan(0, n));
        Dense.AddScaled(Belief.Load.AsSpan(m), 1, correction.AsSpan((n + m)..point.Length));
        Dense.AddScaled(biases, 1, correction.AsSpan(point.Length + m, biases.Length));
        equivalents.Multiply(Belief.Load, Belief.Equivalent);
        PublishBiases();
        return true;
    }

    /// <summary>An output that shows a bias, as a limited speed may, has that over the model's.</summary>
    private void PublishBiases()
    {
        if (biases.Length == 0 || (model.OutputCount == Task.Tracked && Estimator.Dynamics.IsLinear))
        {
            return;
        }

        // A bias of 1 is about a funnel's width.
        if (Dense.MaxAbs(biases) < 1e-6)
        {
            ClearOffsets();
            return;
        }

        MoveToPlant(default);
        if (Estimator.ModelOutputs() is { IsEmpty: false } own
            && Estimator.Dynamics.Outputs(Estimator.Time, point.AsSpan(0, n), point.AsSpan(n), outputs))
        {
            for (int i = 0; i < own.Length; i++)
            {
                Belief.OutputOffset[i, 0] = HasOwnOffset(i) ? Belief.OutputOffset[i, 0] : outputs[i] - own[i];
            }
        }
    }

    private void ClearOffsets()
    {
        for (int i = 0; i < outputs.Length; i++)
        {
            Belief.OutputOffset[i, 0] = HasOwnOffset(i) ? Belief.OutputOffset[i, 0] : 0;
        }
    }

    private bool HasOwnOffset(int output) =>
        Task.OutputMeasurements[output] is >= 0 and int at && !double.IsFinite(noise[at]);
}
