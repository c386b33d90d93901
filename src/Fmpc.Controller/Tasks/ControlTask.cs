using Fmpc.Controller.Numerics;

namespace Fmpc.Controller.Tasks;

/// <summary>The options, checked against a model's sizes: the promises, the actuators and the sensors. Immutable.</summary>
internal sealed class ControlTask
{
    /// <exception cref="FmpcException">An option is out of range, or does not fit the model.</exception>
    public ControlTask(FunnelMpcOptions options, IPredictionModel model, double startTime)
    {
        Options = options;
        StartTime = startTime;
        Check.That(double.IsFinite(startTime), null, $"The start time is {startTime}. Make it a finite number.");
        Check.Positive(options.Shift, nameof(options.Shift), "shift");
        Check.Positive(options.Step, nameof(options.Step), "step");
        Check.Positive(options.Horizon, nameof(options.Horizon), "horizon");
        Check.Positive(options.Duration, nameof(options.Duration), "duration");
        Check.Positive(options.MaxIterations, nameof(options.MaxIterations), "iteration limit");
        Check.That(options.InputWeight is null or (>= 0 and < double.PositiveInfinity), nameof(options.InputWeight),
            $"The input weight is {options.InputWeight}. Make it zero or positive.");
        Check.That(!(options.Horizon < options.Shift * (1 - 1e-9)), nameof(options.Horizon),
            $"The horizon {options.Horizon} is shorter than the shift {options.Shift}. Make it at least as long.");

        Disturbances = [.. options.Disturbances ?? []];
        Check.That(Disturbances.All(input => double.IsFinite(input.Forecast.ValueAt(startTime))),
            nameof(options.Disturbances),
            $"A forecast has no finite value at the start time. Use one that is defined over the whole run.");
        Check.That(model.InputCount > Disturbances.Length, null,
            $"The model has no input to drive. Name at least one.");
        Actuators = new(options, model.InputCount - Disturbances.Length, startTime);

        Promises = Promise.AllOf(options);
        int[] promised = [.. Promises.SelectMany(promise => promise.Outputs).Distinct()];
        Check.That((options.Limits ?? []).All(limit => limit.Output >= 0 && limit.Output < model.OutputCount),
            nameof(options.Limits),
            $"A limit is on an output that the model lacks. Count its {model.OutputCount} outputs from 0.");
        Check.That(promised.Length == model.OutputCount && Tracked <= model.OutputCount, nameof(options.Reference),
            $"There are {Tracked} references and {promised.Length - Tracked} other limited variables for {model.OutputCount} outputs. Give each output a reference or a limit.");
        foreach (Band band in Promises.SelectMany(promise => promise.Bands))
        {
            (double? min, double? max) = (band.Min?.ValueAt(startTime), band.Max?.ValueAt(startTime));
            Check.That(!(min >= max), nameof(options.Limits),
                $"The limit on {band.Name} leaves no room at the start: its min is {min:G6} and its max {max:G6}. Put the min below the max.");
        }

        Noise = Check.Fill(options.MeasurementNoise, model.MeasurementCount, 0, nameof(options.MeasurementNoise));
        Check.That(Noise.All(noise => noise is >= 0 and < double.PositiveInfinity), nameof(options.MeasurementNoise),
            $"A standard deviation must be zero or positive.");
        OutputMeasurements = [.. Enumerable.Range(0, model.OutputCount).Select(model.MeasurementOf)];
        Learned = [.. options.Learn ?? []];
        CheckLearning(model);
    }

    public FunnelMpcOptions Options { get; }

    public double StartTime { get; }

    public Promise[] Promises { get; }

    public Actuators Actuators { get; }

    public Disturbance[] Disturbances { get; }

    public LearnedParameter[] Learned { get; }

    /// <summary>The number of outputs that have a reference. They come first.</summary>
    public int Tracked => Options.Reference.Count;

    /// <summary>The standard deviation of each measurement.</summary>
    public double[] Noise { get; }

    public bool IsNoisy => Dense.MaxAbs(Noise) > 0;

    /// <summary>The position of each output among the measurements, or −1.</summary>
    public int[] OutputMeasurements { get; }

    public bool MeasuresOutputs => Array.IndexOf(OutputMeasurements, -1) < 0;

    /// <summary>The time between two solves (δ).</summary>
    public double Shift => Options.Shift;

    /// <summary>The length of a piece; of the shortest, if they grow.</summary>
    public double Step => Options.Step ?? Options.Shift;

    /// <summary>The time over which the conditions on ψ and the reference are checked.</summary>
    public double Duration => Options.Duration ?? (1000 * Options.Shift);

    /// <summary>The disturbances at the start, as measured or else as forecast.</summary>
    public double[] FirstDisturbances() =>
        [.. Disturbances.Select(input => (input.Measured ?? input.Forecast).ValueAt(StartTime))];

    private void CheckLearning(IPredictionModel model)
    {
        const string Setting = nameof(FunnelMpcOptions.Learn);
        const int Most = 32;
        foreach ((string name, double start, double min, double max) in Learned)
        {
            Check.That(double.IsFinite(max - min) && min < max, Setting,
                $"The range of {name} is {min} to {max}. Give two finite numbers, the smaller first.");
            Check.That(start >= min && start <= max, Setting,
                $"The model has {name} = {start:G6}, which is outside its range of {min:G6} to {max:G6}. Widen the range, or set the parameter within it.");
        }

        Check.That(Learned.Length <= Most, Setting,
            $"There are {Learned.Length} parameters to learn, and the limit is {Most}. Keep those that matter most.");
        Check.That(Learned.Length == 0 || model is IOdeModel, Setting,
            $"Learning runs the model again from an earlier state with other parameters, which this model does not allow. Export it for Model Exchange.");
        Check.That(Learned.Length == 0 || (!Options.Feedback && Noise.Length > 0), Setting,
            $"Learning needs measurements, and a model that gets the plant's own input. Measure something, and leave out the funnel feedback.");
        Check.That(Learned.Length == 0
            || ((IOdeModel)model).SetParameters([.. Learned.Select(parameter => parameter.Start)]), Setting,
            $"The model refuses the parameters to learn. It must take them, in this order, through {nameof(IOdeModel.SetParameters)}.");
    }
}
