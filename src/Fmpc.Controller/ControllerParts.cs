using Fmpc.Controller.Design;
using Fmpc.Controller.Estimation;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Optimization;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller;

/// <summary>A controller's parts, wired. All memory is taken here.</summary>
internal sealed record ControllerParts(
    PlantStudy Study, FunnelDesign Design, InputHistory History, Estimator Estimator, Tracking Tracking,
    Objective Objective, Planner Planner)
{
    /// <summary>
    /// Studies the model, designs the observer and the chains, and builds the parts that they call for, in that order.
    /// </summary>
    /// <exception cref="FmpcException">The options, the model or the start cannot be used.</exception>
    public static ControllerParts Build(ControlTask task, IPredictionModel model, ReadOnlySpan<double> measured)
    {
        var study = new PlantStudy(task, model, measured);
        var calmness = new Calmness(study);
        var observation = new ObserverDesign(study, calmness);
        Dynamics dynamics = DynamicsOf(
            study, ExtendedModel.Of(model, task.Actuators.Bounds, observation.Drifts), observation.Drifts.Rows);
        var history = new InputHistory(task);
        var belief = new Belief(task.StartTime, study.State, task.Actuators.Bounds, study.Response.InputScale,
            dynamics.Model, Math.Max(1, study.Degrees.Max()));
        Estimator estimator = observation.Build(dynamics, history, belief, measured);
        var designer = new Designer(study, calmness, StartDerivatives(study, dynamics, belief));
        var tracking =
            new Tracking(task, designer.Promises, estimator, task.Options.Feedback ? Feedback(study, designer) : null);

        var grid = new Grid(designer.Shape, task.StartTime + task.Actuators.ShortestDeadTime);
        (StageCost stage, Chain[] chains) = designer.Stage(grid);
        var targets = new Targets(grid, chains, tracking.Monitor);
        var objective =
            new Objective(stage, targets, new(task.Actuators, designer.Weights, grid, belief, history), grid, belief);
        PieceMeans forecasts = Forecasts(task, grid);
        var planner = new Planner(
            dynamics, objective, new(task.Actuators, grid, history), forecasts,
            dynamics.IsLinear
                ? new LinearPredictor(dynamics, grid, targets.Features, belief, forecasts, designer.NeedsState)
                : null,
            ShootingPredictor.Create(dynamics, grid, targets.Features, belief, forecasts, task.Actuators.Bounds,
                study.Response, designer.NeedsState),
            study.Response.InputScale)
        {
            MaxIterations = task.Options.MaxIterations,
            Check = designer.IsStrict ? null : new(dynamics, grid, belief, forecasts, tracking.Monitor),
        };
        planner.Hold(designer.Shape.IsGraded ? study.Point.Input : task.Actuators.Rest);
        return new(study, designer.Design, history, estimator, tracking, objective, planner);
    }

    private static PieceMeans Forecasts(ControlTask task, Grid grid) =>
        new(grid, [.. task.Disturbances.Select(input => input.Forecast)]);

    private static Dynamics DynamicsOf(PlantStudy study, IPredictionModel model, int drifts)
    {
        int m = study.Task.Actuators.Count;
        Linearization? at = study.Point.Linearization;

        // Linear equations found now would not follow the parameters.
        LinearModel? linear = at is null || study.Task.Learned.Length > 0
            ? null
            : LinearModel.TryIdentify(
                (IOdeModel)model, at, [.. study.Input[m..], .. new double[drifts]], study.Task.Shift);
        var dynamics = new Dynamics(model, m, study.Piece, at, linear);
        study.Response.SetTolerances(dynamics.Simulator);
        return dynamics;
    }

    /// <summary>For each output, its value and the derivatives below its relative degree at the start.</summary>
    private static Matrix StartDerivatives(PlantStudy study, Dynamics dynamics, Belief belief)
    {
        Feature[] features = [.. study.Degrees.SelectMany((degree, i) =>
            Polynomials.Derivatives(Math.Max(1, degree)).Select(order => new Feature(i, order, degree == 0)))];
        var grid = new Grid(study.Piece, study.Task.StartTime);
        PieceMeans forecasts = Forecasts(study.Task, grid);
        Predictor predictor = dynamics.IsLinear
            ? new LinearPredictor(dynamics, grid, features, belief, forecasts, needsState: false)
            : ShootingPredictor.Create(dynamics, grid, features, belief, forecasts, study.Task.Actuators.Bounds,
                study.Response, needsState: false);
        forecasts.Update(all: true);
        predictor.Begin();
        Check.That(predictor.RunPiece(0, study.Point.Input), nameof(FunnelMpcOptions.Step),
            $"The model fails within one step from its start. Use a shorter step.");
        Matrix start = belief.OutputOffset.Map(offset => offset);
        foreach ((Feature feature, double value) in features.Zip(predictor.Features))
        {
            start[feature.Output, feature.Polynomial.Length - 1] += value;
        }

        return start;
    }

    private static FunnelFeedback Feedback(PlantStudy study, Designer designer)
    {
        const string Setting = nameof(FunnelMpcOptions.Feedback);
        ControlTask task = study.Task;
        Check.That(task.MeasuresOutputs, Setting,
            $"Funnel feedback needs the tracked outputs among the measured variables. Add them there.");
        Check.That(
            designer.Promises is [{ Chains: [{ Theta: not null, HasFeedthrough: false }] }]
                && study.Plant.InverseGain is not null
            && task.Actuators.DeadTime.Max() == 0 && task.Options is { Settle: null, Enable: null },
            Setting,
            $"Funnel feedback takes one funnel on independent outputs of one relative degree, with no limit, set point, dead time or manual mode. Leave it out: the observer covers those.");
        Matrix scales = Matrix.Diagonal([.. designer.Main.Chain.Bands.Select(band => band.Scale)]);
        return new(study.Plant.InverseGain!.Value * scales, designer.Design.RelativeDegree,
            designer.Main.Problem!.Rate);
    }
}
