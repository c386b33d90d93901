using Fmpc.Controller.Analysis;
using Fmpc.Controller.Estimation;
using Fmpc.Controller.Numerics;
using Fmpc.Controller.Prediction;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Design;

/// <summary>
/// What the design learns of the model at the start: its state, how its outputs answer the inputs, and its scales.
/// </summary>
internal sealed class PlantStudy
{
    private readonly Lazy<Reach> reach;

    /// <exception cref="FmpcException">The model or the start cannot be used.</exception>
    public PlantStudy(ControlTask task, IPredictionModel given, ReadOnlySpan<double> measured)
    {
        Check.That(Dense.IsFinite(measured), null,
            $"A measurement at the start is not a finite number, and the design is made from them. Check the plant's start values.");
        Task = task;
        IPredictionModel model = ExtendedModel.Of(given, task.Actuators.Bounds);
        double[] disturbances = task.FirstDisturbances();
        double[][] inputs = InputsToTry();
        State = (model as IOdeModel)?.InitialState.ToArray() ?? [];
        Fit = model is IOdeModel ode ? FitState(ode, [.. inputs[0], .. disturbances], measured) : null;

        int required = task.Tracked > 0 ? task.Tracked : model.OutputCount;
        Point = OperatingPoint.Find(HeldInputs.Of(model, disturbances), task.StartTime, State, inputs,
            task.Actuators.Range, task.Shift, required);
        int[] answering =
            [.. Enumerable.Range(0, required).Where(i => task.Tracked > 0 || Point.Responses[i].Degree is not null)];
        Plant = new(Point, answering.Length > 0 ? answering : [0]);
        Check.That(Plant.IsControllable, null, $"{Plant.Explanation}");

        // Given gains or a given horizon keep the degrees at the start.
        bool isFree = task.Options is
        {
            Horizon: null, Gains: null, Design: DesignRule.Tight, Scheme: Scheme.Funnel,
            Feedback: false
        };
        Degrees = [.. Point.Responses.Zip(Point.NearbyDegrees, (at, nearby) =>
            (isFree && nearby < at.Degree ? nearby : at.Degree) ?? 0)];
        Boundaries = [.. task.Promises.Select(promise =>
            promise.Boundary is { } boundary
                ? new BoundarySamples(boundary, task, Math.Max(1, promise.Outputs.Max(i => Degrees[i])))
                : null)];
        Piece = GridShape.For(model, task, Math.Max(1, Degrees.Max()));
        Input = [.. Point.Input, .. disturbances];
        Dynamics = new(model, task.Actuators.Count, Piece, Point.Linearization);
        Response = new(Dynamics, task, State, Input, [.. Degrees.Select((_, i) => WidthOf(i))]);
        Response.SetTolerances(Dynamics.Simulator);
        reach = new(() => new(task, Response, Swings()));
    }

    public ControlTask Task { get; }

    /// <summary>The state that the first measurements give.</summary>
    public double[] State { get; }

    /// <summary>Null for a model that hides its state.</summary>
    public StateFit? Fit { get; }

    public OperatingPoint Point { get; }

    /// <summary>The model's input at that point, with the disturbances.</summary>
    public double[] Input { get; }

    /// <summary>The analysis of the tracked outputs, or else of the limited ones.</summary>
    public PlantAnalysis Plant { get; }

    /// <summary>
    /// The relative degree of each output's chain; 0 where it jumps with the input, or no input is seen to reach it.
    /// </summary>
    public int[] Degrees { get; }

    /// <summary>For each promise, its boundary if it has one.</summary>
    public BoundarySamples?[] Boundaries { get; }

    /// <summary>A horizon of one piece.</summary>
    public GridShape Piece { get; }

    /// <summary>The model, for trials.</summary>
    public Dynamics Dynamics { get; }

    public StepResponse Response { get; }

    /// <summary>The answer to full inputs over a long time, which is tried only if it is asked for.</summary>
    public Reach Reach => reach.Value;

    /// <summary>A signal at some hundred times of the run, without those where it is not finite.</summary>
    public double[] Sample(Func<double, double> signal) =>
        [.. Enumerable.Range(0, 501).Select(k => signal(Task.StartTime + (Task.Duration * k / 500)))
            .Where(double.IsFinite)];

    /// <summary>Half the least distance between a limit's sides; infinite if it has one.</summary>
    public double HalfWidth(Band band) => band is { Min: { } min, Max: { } max }
        ? Sample(time => (max.ValueAt(time) - min.ValueAt(time)) / 2).DefaultIfEmpty(double.PositiveInfinity).Min()
        : double.PositiveInfinity;

    /// <summary>How far a limited variable starts from a side; 0 if there is none.</summary>
    public double Distance(Band band, Signal? side) =>
        side?.ValueAt(Task.StartTime) - Point.Outputs[band.Output] is double distance && double.IsFinite(distance)
            ? Math.Abs(distance)
            : 0;

    /// <summary>
    /// A given horizon keeps the offset as the point of the analysis. Otherwise that is where the plant stands.
    /// </summary>
    private double[][] InputsToTry()
    {
        Actuators actuators = Task.Actuators;
        double[] middle = [.. actuators.Range.Select((range, j) => actuators.Bounds.Min[j] + range)];
        double[][] inputs =
            [[.. actuators.Start], [.. actuators.Rest], middle, .. OperatingPoint.Across(middle, actuators.Range)];
        Array.Reverse(inputs, 0, Task.Options.Horizon is null ? 0 : 2);
        Array.ForEach(inputs, input => actuators.Bounds.Project(input));
        return [.. inputs.Where((input, i) => !inputs.Take(i).Any(input.SequenceEqual))];
    }

    private StateFit FitState(IOdeModel model, double[] input, ReadOnlySpan<double> measured)
    {
        var fit = new StateFit(model, Task.StartTime, State, input, Task.Actuators.Bounds);
        Check.That(fit.Fit(Task.StartTime, State, input, measured), null,
            $"The model cannot be evaluated at the state that the first measurements give. Check that model and plant agree in units and start values.");
        return fit;
    }

    /// <summary>A change of an output that matters: its narrowest funnel, or else how far its limit is.</summary>
    private double WidthOf(int output)
    {
        (Promise promise, BoundarySamples? boundary) =
            Task.Promises.Zip(Boundaries).First(pair => pair.First.Outputs.Contains(output));
        Band band = promise.Bands.First(band => band.Output == output);
        double half = HalfWidth(band), value = Math.Abs(Point.Outputs[output]),
            distance = Math.Max(Distance(band, band.Min), Distance(band, band.Max));
        Check.That(half > 0, nameof(FunnelMpcOptions.Limits),
            $"The minimum of {band.Name} is not always below its maximum. Swap or widen them.");
        return boundary is not null ? boundary.Narrowest * band.Scale
            : distance > 1e-4 * value ? Math.Min(half, distance)
            : Math.Min(half, value > 0 ? 0.01 * value : 1);
    }

    /// <summary>How far each output may have to go: across its references and funnels, or to its limit.</summary>
    private double[] Swings()
    {
        double[] swings = [.. Response.OutputWidths];
        foreach ((Promise promise, BoundarySamples? boundary) in Task.Promises.Zip(Boundaries))
        {
            foreach (Band band in boundary is null ? [] : promise.Bands)
            {
                double[] values = [Point.Outputs[band.Output], .. Sample(band.Aim!.ValueAt)];
                swings[band.Output] = Math.Max(
                    values.Max() - values.Min(), Math.Min(boundary!.Widest, 100 * boundary.Narrowest) * band.Scale);
            }
        }

        return swings;
    }
}
