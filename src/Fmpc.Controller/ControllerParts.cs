using Fmpc.Controller.Design;
using Fmpc.Controller.Estimation;
using Fmpc.Controller.Integration;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Optimization;
using Fmpc.Controller.Prediction;

namespace Fmpc.Controller;

/// <summary>Puts a controller together at the start time: fits the state, analyses the model, makes the design and sizes every part.</summary>
internal sealed class ControllerParts
{
    /// <summary>The error allowed in one integration step, as a share of a change that matters to the funnel, and of the state.</summary>
    private const double StepTolerance = 1e-4, RelativeStepTolerance = 1e-6;

    private readonly double[] state;
    private readonly StateFit? fit;

    /// <exception cref="FmpcException">The options, the model or the start cannot be used.</exception>
    public ControllerParts(IPredictionModel model, FunnelMpcOptions options, double time, ReadOnlySpan<double> measured)
    {
        Settings.Require(double.IsFinite(time), null, $"The start time is {time}. Make it a finite number.");
        Settings.Require(Dense.IsFinite(measured), null,
            $"A measurement at the start is not a finite number, and the design is made from them. Check the plant's start values.");
        Settings.Require(model.InputCount > 0 && model.InputCount == model.OutputCount, null,
            $"{PlantAnalysis.ExplainCounts(model.InputCount, model.OutputCount)}");
        Settings = new(options, model);
        model = ExtendedModel.Of(model, Settings.Inputs);
        (state, fit) = FitState(model, time, measured);
        Plant = PlantAnalysis.Of(model, time, state, Settings.RestInput, Settings.Inputs.Range, options.Shift);
        Settings.Require(Plant.Verdict == PlantVerdict.Suitable, null, $"{Plant.Explanation}");

        int r = Plant.RelativeDegree;
        var boundary = new BoundarySamples(Settings, r);
        Piece = Grid.PieceFor(model, Settings, r);
        Dynamics = new(model, Plant, Piece);
        Response = new(Dynamics, Settings, time, state, boundary.Narrowest);
        if (Dynamics.Simulator is OdeSimulator integrator)
        {
            integrator.RelativeTolerance = RelativeStepTolerance;
            Dense.Combine(integrator.Tolerance, new double[state.Length], StepTolerance, Response.StateScale);
        }

        Estimator = ChooseEstimator(boundary.Narrowest, time, measured);
        (Design, DesignProblem problem) = Designer.Make(Settings, Plant, boundary, time, OutputDerivatives());
        Horizon = Piece with { Pieces = (int)Math.Round(Design.Horizon / Design.Step) };
        StageCost stage = options.Scheme switch
        {
            Scheme.Original => new FunnelCost([1], options.Boundary, model.OutputCount),
            Scheme.Constrained => ConstrainedCost.Create(options, Design, problem.InitialError, Horizon),
            _ => new FunnelCost(Polynomials.FromGains(Design.Gains), Design.Theta, model.OutputCount),
        };
        Objective = new(stage, Horizon, time, Design, Settings, Estimator.Fault);
        Planner = new(Dynamics, Horizon, Objective, Settings, Response, time);
        Tracking = new(Settings, Design.Reference, Estimator, options.Feedback ? new(Plant, Settings, problem.Rate) : null, time);
    }

    public Settings Settings { get; }

    public PlantAnalysis Plant { get; }

    /// <summary>A horizon of one piece.</summary>
    public Grid Piece { get; }

    public Grid Horizon { get; }

    public Objective Objective { get; }

    public Dynamics Dynamics { get; }

    public StepResponse Response { get; }

    public Estimator Estimator { get; }

    public FunnelDesign Design { get; }

    public Planner Planner { get; }

    public Tracking Tracking { get; }

    private (double[] State, StateFit? Fit) FitState(IPredictionModel model, double time, ReadOnlySpan<double> measured)
    {
        if (model is not IOdeModel ode)
        {
            return ([], null);
        }

        double[] fitted = ode.InitialState.ToArray();
        var stateFit = new StateFit(ode, time, fitted, Settings.RestInput, Settings.Inputs);
        Settings.Require(
            stateFit.Fit(time, fitted, Settings.RestInput, measured),
            null,
            $"The model cannot be evaluated at the state that the first measurements give. Check that model and plant agree in units and start values.");
        return (fitted, stateFit);
    }

    private Estimator ChooseEstimator(double narrowestFunnel, double time, ReadOnlySpan<double> measured)
    {
        FunnelMpcOptions options = Settings.Options;
        int r = Plant.RelativeDegree;
        Settings.Require(
            Settings.MeasuresOutputs || !options.Feedback,
            nameof(options.Feedback),
            $"Funnel feedback needs the tracked outputs among the measured variables. Add them there.");
        if (options.Feedback || (options.Observer == false && fit?.IsWholeState != true) || measured.IsEmpty)
        {
            return new(Dynamics, Settings, r, time, state);
        }

        if (fit is null)
        {
            Settings.Require(Settings.MeasuresOutputs, null,
                $"A model whose state cannot be set needs the tracked outputs among the measured variables. Add them there.");
            return new OffsetObserver(Dynamics, Settings, r, Response, narrowestFunnel, time, measured);
        }

        return options.Observer ?? (!fit.IsWholeState || Dense.MaxAbs(Settings.Noise) > 0)
            ? new KalmanObserver(Dynamics, Settings, r, Response, narrowestFunnel, time, state, fit.HasFeedthrough)
            : new MeasuredState(Dynamics, Settings, Plant, Response, fit, time, state);
    }

    /// <summary>The scaled outputs and their first r − 1 derivatives at the start, one order after another.</summary>
    private double[] OutputDerivatives()
    {
        double[][] orders = Polynomials.Derivatives(Plant.RelativeDegree);
        Predictor predictor = Dynamics.IsLinear
            ? new LinearPredictor(Dynamics, Piece, orders, Settings.OutputScale)
            : ShootingPredictor.Create(Dynamics, Piece, orders, Settings, Response);
        predictor.Begin(Estimator.Time, state, Estimator.Fault);
        Settings.Require(predictor.RunPiece(0, Settings.RestInput), nameof(FunnelMpcOptions.Step),
            $"The model fails within one step from its start. Use a shorter step.");
        return [.. Estimator.OutputOffset.Data.Zip(predictor.Features, (offset, value) => offset + value)];
    }
}
