using Fmpc.Controller.Analysis;
using Fmpc.Controller.Estimation;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>Decides what the measurements correct, and how.</summary>
internal sealed class ObserverDesign
{
    private readonly PlantStudy study;
    private readonly ControlTask task;
    private readonly Calmness calmness;
    private readonly LoadDirections directions;
    private readonly bool observes;

    /// <summary>Which measurements the filter takes. One that jumps with the input only if there is no other.</summary>
    private readonly bool[] isUsed;

    /// <exception cref="FmpcException">The measurements do not allow what the options ask for.</exception>
    public ObserverDesign(PlantStudy study, Calmness calmness)
    {
        this.study = study;
        this.calmness = calmness;
        task = study.Task;
        observes = task.Options is { Feedback: false, Observer: not false } && task.Noise.Length > 0;
        Check.That(!observes || study.Fit is not null || MeasuresTracked, null,
            $"A model whose state cannot be set needs the tracked outputs among the measured variables. Add them there.");
        bool[] jumps = study.Fit?.HasFeedthrough ?? [];
        isUsed = [.. jumps.Select(feedthrough => !feedthrough || !jumps.Contains(false))];
        int[] used = [.. isUsed.Index().Where(pair => pair.Item).Select(pair => pair.Index)];
        bool isRegular = study.Plant.InverseGain is not null
            && calmness.Steering.All(i => study.Degrees[i] == study.Point.Responses[i].Degree);
        bool isExplained = used.Length <= task.Tracked && isRegular && MeasuresTracked;
        directions = observes && !isExplained && study.Point.Linearization is { } model
            ? LoadDirections.Of(
                [.. used.Select(study.Fit!.SlopeOf)], model, study.Degrees[..calmness.Steering.Length], isRegular,
                study.Response, task.Shift)
            : LoadDirections.None(study.State.Length);
    }

    /// <summary>The directions of the loads on ẋ that the model gets as further inputs.</summary>
    public Matrix Drifts => directions.Drifts;

    private bool MeasuresTracked => task.OutputMeasurements.Take(task.Tracked).All(at => at >= 0);

    /// <summary>Makes the estimator, and with it the belief's first offsets.</summary>
    public Estimator Build(Dynamics dynamics, InputHistory history, Belief belief, ReadOnlySpan<double> measured)
    {
        // The least error in the state could send the model across a switch that the plant stays short of.
        bool needsExactState = dynamics.Model is IHybridModel && !task.IsNoisy && directions.Orders.Length == 0;
        bool takesState = study.Fit?.IsWholeState == true && !task.Options.Feedback
            && !(task.Options.Observer ?? !needsExactState);
        var estimator = new Estimator(dynamics, task, history, belief) { Fit = takesState ? study.Fit : null };
        if (observes)
        {
            var tuning = new ObserverTuning(task, study.Response, calmness.Steering.Max(i => study.Degrees[i]),
                calmness.DelayRate, calmness.NoiseRate);
            estimator.Observer = study.Fit is null
                ? ForHiddenState(estimator, tuning, measured)
                : ForState(estimator, tuning, measured);
        }

        if (task.Learned.Length > 0)
        {
            var recording = new Recording(estimator, new HorizonRule(study).Growth * task.Shift);
            double[] units = [.. measured.ToArray().Select(UnitOf)];
            estimator.Learner = new(estimator, recording,
                new(recording, task, (IOdeModel)dynamics.Model, study.Response, StateOrder(), units), task.Learned);
        }

        return estimator;
    }

    private KalmanObserver ForState(Estimator estimator, ObserverTuning tuning, ReadOnlySpan<double> measured)
    {
        var loads = new LoadModel(estimator.Dynamics, task, study.Response, tuning, study.State,
            [.. study.Input, .. new double[Drifts.Rows]], measured.ToArray());
        return new(estimator, task, tuning, loads, study.Response, directions, StateOrder(), isUsed);
    }

    /// <summary>
    /// A change of a measurement that matters: how far it moves when the inputs move the outputs by their widths.
    /// </summary>
    private double UnitOf(double value, int measurement)
    {
        int at = study.State.Length + study.Degrees.Length + measurement;
        double move = study.Response.Moves.Zip(study.Response.InputScale, (run, scale) =>
            scale * run.Max(row => Math.Abs(row[at]))).Max();
        return !isUsed[measurement] ? double.PositiveInfinity : move > 0
            ? Math.Max(move, 1e-4 * Math.Abs(value))
            : 0.1 * (0.1 + Math.Abs(value));
    }

    /// <summary>First the states that the measurements show, then those that drive these, and so on.</summary>
    private int[] StateOrder()
    {
        List<int> order = [.. isUsed.Index().Where(pair => pair.Item)
            .SelectMany(pair => study.Fit!.SlopeOf(pair.Index).Index().Where(slope => slope.Item != 0)
                .Select(slope => slope.Index)).Distinct()];
        HashSet<int> seen = [.. order];
        for (int k = 0; k < order.Count; k++)
        {
            order.AddRange(study.Point.Linearization!.StateSparsity.Rows[order[k]].Where(seen.Add));
        }

        return [.. order, .. Enumerable.Range(0, study.State.Length).Except(seen)];
    }

    /// <summary>
    /// Only a plant that has a stable inverse can be followed by pulling the model's input. Any other gets offsets
    /// alone.
    /// </summary>
    private Observer ForHiddenState(Estimator estimator, ObserverTuning tuning, ReadOnlySpan<double> measured)
    {
        int[] shown = [.. task.OutputMeasurements.Index().Where(at => at.Item >= 0).Select(at => at.Index)];
        foreach (int output in shown)
        {
            estimator.Belief.OutputOffset[output, 0] =
                measured[task.OutputMeasurements[output]] - study.Point.Outputs[output];
        }

        int[] degrees = study.Degrees[..task.Tracked];
        Matrix move = Matrix.Build(degrees.Length, task.Actuators.Count, (i, j) => study.Response.Moves[j][0][i]);
        bool goesWrongWay = task.Options.Horizon is null && study.Reach.WrongWayTime(degrees.Length) > 0;
        return degrees.Length > 0 && !degrees.Contains(0) && !goesWrongWay
            && RightInverse.Of(move, task.Actuators.Range, 1e4) is { } inverse
            ? new GapObserver(estimator, task, tuning, study.Response, degrees, (move, inverse), measured)
            : new Observer(estimator, task, tuning, shown);
    }
}
